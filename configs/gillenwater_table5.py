"""Gillenwater et al. (2011), table 5: the sparse Dirichlet prior."""

from _common import PENN_SHORT, experiment, row
from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    rows = [
        row(f"vb/{child}-{stop}/{alpha}", "vb", alpha=alpha, child_valence=child, stop_valence=stop)
        for child, stop in [(1, 2), (2, 1), (2, 2), (3, 3), (4, 4)]
        for alpha in (1, 0.25, 0.1, 0.01)
    ]
    return experiment(__doc__, PENN_SHORT, rows)
