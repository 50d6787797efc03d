"""Cohen, Das and Smith (2011), table 4: parsing from words, with a tag dictionary."""

import cohen_table2
from _common import TARGETS_WITH_WORDS, experiment, row, rows_of
from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    taggers = rows_of(cohen_table2.get_config(), "dictionary/dg", "dictionary/mixture+dg")
    parser = {"helpers": True, "max_length": 10, "iterations": 20, "em_iterations": 20}
    rows = [
        row("joint/dg", "mixture", **parser, tagger=taggers[0], joint=True, paper="57.9"),
        row("joint/mixture+dg", "mixture", **parser, tagger=taggers[1], joint=True, paper="55.6"),
        row("pipeline/dg", "mixture", **parser, tagger=taggers[0], paper="56.9"),
        row("pipeline/mixture+dg", "mixture", **parser, tagger=taggers[1], paper="54.0"),
        row("gold-tags", "mixture", **parser, paper="64.5"),
    ]
    return experiment(__doc__, {}, rows, languages=TARGETS_WITH_WORDS, decoder="mbr")
