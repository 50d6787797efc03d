"""Gillenwater et al. (2011), table 4: the commonest errors."""

import gillenwater_table6
from _common import PENN_SHORT, experiment, rows_of
from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    rows = rows_of(gillenwater_table6.get_config(), "em", "vb", "pr-s")
    return experiment(__doc__, PENN_SHORT, rows, views=["errors"])
