"""Gillenwater et al. (2011), table 7: twelve languages, with sigma fixed or scaled."""

from _common import SHORT, TWELVE_LANGUAGES, experiment, extended, row
from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    rows = [
        row("em", "em", paper="40.9"),
        row("vb", "vb", alpha=0.25, paper="42.4"),
        row("pr-s", "pr-s", sigma=120, paper="47.0"),
        row("pr-as", "pr-as", sigma=120, paper="47.4"),
        row("pr-s/scaled", "pr-s", paper="46.6"),
        row("pr-as/scaled", "pr-as", paper="46.3"),
        row("em/3-3", "em", **extended(3, 3), paper="45.9"),
        row("vb/4-4", "vb", alpha=0.1, child_valence=4, stop_valence=4, paper="47.4"),
        row("pr-s/3-3", "pr-s", sigma=160, **extended(3, 3), paper="52.0"),
        row("pr-as/2-1", "pr-as", sigma=140, **extended(2, 1), paper="47.9"),
        row("pr-s/3-3/scaled", "pr-s", **extended(3, 3), paper="51.7"),
        row("pr-as/2-1/scaled", "pr-as", **extended(2, 1), paper="47.0"),
    ]
    return experiment(__doc__, SHORT, rows, languages=TWELVE_LANGUAGES)
