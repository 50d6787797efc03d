"""Cohen, Das and Smith (2011), table 3: parsing from gold tags."""

from _common import TARGETS, experiment, row
from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    uniform = {"helpers": True, "mixing": "uniform"}
    rows = [
        row("em", "em", paper="41.4"),
        row("uniform", "mixture", **uniform, paper="61.6"),
        row("mixture", "mixture", helpers=True, paper="62.2"),
        row("uniform+em", "mixture", **uniform, em_iterations=100, paper="61.5"),
        row("mixture+em", "mixture", helpers=True, em_iterations=100, paper="62.1"),
        row("supervised", "supervised", paper="79.3"),
    ]
    options = {"languages": TARGETS, "test_lengths": [15, 40], "decoder": "mbr"}
    return experiment(__doc__, {"max_length": 15}, rows, **options)
