"""Headden, Johnson and McClosky (2009), table 2: the likeliest dependents in the backoff."""

import headden_table1
from _common import PENN_SHORT, experiment, rows_of
from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    rows = rows_of(headden_table1.get_config(), "evg-skip-head")
    return experiment(__doc__, PENN_SHORT, rows, views=["backoff"])
