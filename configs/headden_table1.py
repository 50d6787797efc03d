"""Headden, Johnson and McClosky (2009), table 1. A seed is one run, which keeps its best start."""

from _common import PENN_SHORT, experiment, row
from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    # --set=search=null --set=pools=50 runs the paper's pools, for about the same free energy.
    pools = {"search": 1700, "seeds": 10}
    plain = {"alpha": 1, "order": "outward", "iterations": 200, "tolerance": 1e-6}
    rows = [
        row("dmv-harmonic", "vb", **plain, paper="46.9"),
        row("dmv", "vb", **plain, **pools, paper="55.7 (8.0)"),
        row("dmv-smoothed", "vb", smoothing="skip-head", **plain, **pools, paper="61.2 (1.2)"),
        row("evg", "evg", smoothing="none", **pools, paper="53.3 (7.1)"),
        row("evg-skip-valence", "evg", smoothing="skip-valence", **pools, paper="62.1 (1.9)"),
        row("evg-skip-head", "evg", smoothing="skip-head", **pools, paper="65.0 (5.7)"),
        row("l-evg", "l-evg", cutoff=100, **pools, paper="68.8 (4.5)"),
    ]
    return experiment(__doc__, PENN_SHORT, rows)
