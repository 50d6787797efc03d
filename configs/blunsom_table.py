"""Blunsom and Cohn (2010), the main table. Each of the 40 seeds is one chain."""

from _common import PENN_SHORT, experiment, row
from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    chains = {"iterations": 1000, "seeds": 40}
    rows = [
        row("em", "em", paper="46.1 / 35.9"),
        row("tsg/cfg", "tsg", levels="cfg", **chains, paper="65.9 / 53.1"),
        row("tsg/cfg+sh", "tsg", levels="cfg,sh", **chains),
        row("lex-tsg/lcfg+cfg", "tsg", levels="lcfg,cfg", cutoff=101, **chains),
        row("lex-tsg/lcfg+cfg+sh", "tsg", cutoff=101, **chains, paper="- / 55.7"),
    ]
    return experiment(__doc__, PENN_SHORT, rows, test_lengths=[10, None])
