"""Gillenwater et al. (2009), table 1 and figure 1: sizes, accuracy and ambiguity."""

from _common import SHORT, experiment, row
from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    rows = [
        row("em", "em", paper="48.4 / 42.6 / 37.2"),
        row("pr", "pr-as", sigma=100, paper="45.8 / 54.8 / 62.8"),
        row("supervised", "supervised", paper="80.6 / 75.8 / 79.7"),
    ]
    views = ["corpora", "scores", "ambiguity"]
    return experiment(__doc__, SHORT, rows, languages=["en", "bg", "es"], views=views)
