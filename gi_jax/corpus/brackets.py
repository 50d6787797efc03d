"""Reads the words and tags of bracketed trees, as in the Penn Treebank. Phrases have no heads."""

import re
from collections.abc import Iterator

from gi_jax.corpus import tags
from gi_jax.corpus.lines import Lines
from gi_jax.corpus.options import Options
from gi_jax.corpus.sentence import Sentence, new_row
from gi_jax.errors import InputError

START = re.compile(r"\(\s*(?:[^\s()]+\s*)?(?:\(\s*[^\s()]+\s*)*\([^\s()]+ +[^\s()]+\)\s*[()]")
_TOKEN = re.compile(r"[()]|[^\s()]+")
_ESCAPES = {"-LRB-": "(", "-RRB-": ")", "-LSB-": "[", "-RSB-": "]", "-LCB-": "{", "-RCB-": "}"}
_NOT_WORDS = ("-NONE-", "ID", "CODE")
_MOST_DEPTH = 1000


def read_brackets(name: str, lines: Lines, options: Options) -> Iterator[Sentence]:
    rows: list[list[str]] = []
    inside: list[str] | None = None  # The label and word of a bracket that holds no other.
    depth, place = 0, ""
    for number, line in lines:
        for token in (
            () if not depth and line.startswith(("*x*", "#", "<")) else _TOKEN.findall(line)
        ):
            if token == "(" and depth < _MOST_DEPTH and len(inside or ()) < 2:
                place = place if depth else f"{name}:{number}"
                depth, inside = depth + 1, []
            elif token == ")" and depth and (inside is None or len(inside) == 2):
                if inside and inside[0] not in _NOT_WORDS:
                    word = _ESCAPES.get(inside[1], inside[1].replace("\\/", "/"))
                    rows.append(new_row(len(rows) + 1, word, tags.canonical(inside[0])))
                    options.check_length(len(rows), place)
                depth, inside = depth - 1, None
                if rows and not depth:
                    yield Sentence(rows, (), place)
                    rows = []
            elif token not in "()" and inside is not None and len(inside) < 2:
                inside.append(token)
            else:
                raise InputError(
                    f"{name}:{number}: did not expect {token!r:.40}. Write a word as (TAG word), "
                    f"in at most {_MOST_DEPTH} levels of brackets that pair up."
                )
    if depth:
        raise InputError(f"{place}: this tree's brackets are never closed. Add the missing ones.")
