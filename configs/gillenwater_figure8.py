"""Gillenwater et al. (2011), figure 8: accuracy by the size of the corpus."""

from _common import PENN_SHORT, experiment, row
from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    rows = [
        row(f"{method}/{size}", method, sentences=size, curve=method)
        for method in ("em", "vb", "pr-s", "pr-as")
        for size in (250, 500, 1000, 2000, 5000)
    ]
    return experiment(__doc__, PENN_SHORT, rows, views=["scores", "by_corpus_size"])
