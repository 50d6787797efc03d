"""Cohen, Das and Smith (2011), figure 2: principal components of the mixture weights."""

import cohen_table3
from _common import TARGETS, experiment, rows_of
from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    rows = rows_of(cohen_table3.get_config(), "mixture")
    return experiment(__doc__, {"max_length": 15}, rows, languages=TARGETS, views=["components"])
