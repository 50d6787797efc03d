"""Gillenwater et al. (2011), figures 9 to 12: gains by language. --rows picks the pair."""

import gillenwater_table7
from _common import SHORT, TWELVE_LANGUAGES, experiment, rows_of
from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    rows = rows_of(
        gillenwater_table7.get_config(), "em", "vb", "pr-s", "pr-as", "em/3-3", "pr-s/3-3"
    )
    return experiment(__doc__, SHORT, rows, languages=TWELVE_LANGUAGES, views=["differences"])
