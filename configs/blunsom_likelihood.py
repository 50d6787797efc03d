"""Blunsom and Cohn (2010): each chain's log-probability against its accuracy."""

import blunsom_table
from _common import PENN_SHORT, experiment, rows_of
from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    rows = rows_of(blunsom_table.get_config(), "lex-tsg/lcfg+cfg+sh")
    return experiment(
        __doc__, PENN_SHORT, rows, test_lengths=[10, None], views=["objective_and_accuracy"]
    )
