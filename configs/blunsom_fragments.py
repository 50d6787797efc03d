"""Blunsom and Cohn (2010): the commonest fragments of a verb."""

import blunsom_table
from _common import PENN_SHORT, experiment, rows_of
from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    rows = rows_of(blunsom_table.get_config(), "lex-tsg/lcfg+cfg+sh")
    return experiment(__doc__, PENN_SHORT, rows, views=["fragments"])
