"""Blunsom and Cohn (2010): accuracy against the number of sweeps."""

from _common import PENN_SHORT, experiment, row
from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    rows = [
        row(f"lex-tsg/{sweeps}", "tsg", cutoff=101, iterations=sweeps, seeds=40, curve="lex-tsg")
        for sweeps in (10, 30, 100, 300, 1000)
    ]
    return experiment(__doc__, PENN_SHORT, rows, views=["scores", "by_sweeps"])
