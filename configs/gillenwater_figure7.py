"""Gillenwater et al. (2011), figure 7: accuracy against ambiguity, by child tag."""

import gillenwater_table6
from _common import PENN_SHORT, experiment, rows_of
from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    rows = rows_of(gillenwater_table6.get_config(), "em", "pr-s")
    return experiment(__doc__, PENN_SHORT, rows, views=["accuracy_and_ambiguity"])
