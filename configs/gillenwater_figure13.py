"""Gillenwater et al. (2011), figure 13: ambiguity by language."""

import gillenwater_table7
from _common import SHORT, TWELVE_LANGUAGES, experiment, rows_of
from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    rows = rows_of(gillenwater_table7.get_config(), "em", "vb", "pr-s", "pr-as")
    return experiment(__doc__, SHORT, rows, languages=TWELVE_LANGUAGES, views=["ambiguity"])
