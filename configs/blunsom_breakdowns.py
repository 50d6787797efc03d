"""Blunsom and Cohn (2010): accuracy by tag, and precision and recall by arc length."""

import blunsom_table
from _common import PENN_SHORT, experiment, rows_of
from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    rows = rows_of(blunsom_table.get_config(), "em", "lex-tsg/lcfg+cfg+sh")
    return experiment(
        __doc__, PENN_SHORT, rows, test_lengths=[None], views=["by_tag", "by_arc_length"]
    )
