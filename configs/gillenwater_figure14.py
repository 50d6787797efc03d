"""Gillenwater et al. (2011), figure 14: one Spanish sentence, with posteriors."""

import gillenwater_table7
from _common import SHORT, experiment, rows_of
from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    rows = rows_of(gillenwater_table7.get_config(), "em", "pr-s")
    return experiment(__doc__, SHORT, rows, languages=["es"], views=["trees"])
