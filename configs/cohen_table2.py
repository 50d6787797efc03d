"""Cohen, Das and Smith (2011), table 2: one-to-one, or accuracy with a dictionary."""

from _common import TARGETS_WITH_WORDS, experiment, row
from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    methods: dict[str, tuple[dict, str, str]] = {
        "hmm": ({"features": False}, "", ""),
        "dg": ({}, "40.6", "75.9"),
        "uniform+dg": ({"helpers": True, "mixing": "uniform"}, "41.0", "76.9"),
        "mixture+dg": ({"helpers": True}, "43.3", "77.3"),
    }
    rows = [row(name, "hmm", **own, paper=paper) for name, (own, paper, _) in methods.items()]
    rows += [
        row(f"dictionary/{name}", "hmm", **own, dictionary=True, paper=paper)
        for name, (own, _, paper) in methods.items()
    ]
    rows.insert(4, row("mixture+dg+shapes", "hmm", helpers=True, word_shapes=True, paper=""))
    return experiment(__doc__, {}, rows, languages=TARGETS_WITH_WORDS, test_lengths=[None])
