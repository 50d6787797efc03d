"""Gillenwater et al. (2011), table 2: the sizes of the corpora."""

from _common import SHORT, TWELVE_LANGUAGES, experiment, row
from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    return experiment(
        __doc__, SHORT, [row("em", "em")], languages=TWELVE_LANGUAGES, views=["corpora"]
    )
