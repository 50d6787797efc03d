"""Gillenwater et al. (2011), table 6: English, by the length of the test sentences."""

from _common import PENN_SHORT, experiment, extended, row
from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    rows = [
        row("em", "em", paper="45.8 / 40.2 / 35.9"),
        row("vb", "vb", alpha=0.25, paper="46.4 / 40.9 / 36.5"),
        row("pr-s", "pr-s", sigma=120, paper="62.0 / 53.8 / 48.9"),
        row("pr-as", "pr-as", sigma=120, paper="55.3 / 49.4 / 44.4"),
        row("em/3-3", "em", **extended(3, 3), paper="55.3 / 46.4 / 42.6"),
        row("vb/4-4", "vb", alpha=0.1, child_valence=4, stop_valence=4, paper="53.6 / 43.8 / 39.6"),
        row("pr-s/3-3", "pr-s", sigma=160, **extended(3, 3), paper="64.5 / 54.6 / 49.5"),
        row("pr-as/2-1", "pr-as", sigma=140, **extended(2, 1), paper="62.2 / 53.2 / 48.5"),
    ]
    return experiment(
        __doc__, PENN_SHORT, rows, test_lengths=[10, 20, None], views=["scores", "by_length"]
    )
