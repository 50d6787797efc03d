"""Makes parsed sentences into valid Universal Dependencies, and says once what that took."""

import dataclasses
import logging
import re
from collections.abc import Iterable, Iterator

from gi_jax.corpus.sentence import BLANK, DEPS, FEATS, FORM, MISC, XPOS, Sentence, with_item

logger = logging.getLogger(__name__)

_FIELD = re.compile(r"#\s*(sent_id|text)\s*=\s*(.*?)\s*")
_FEATURE = re.compile(
    r"[A-Z][A-Za-z0-9]*(\[[a-z0-9]+\])?=[A-Z0-9][A-Za-z0-9]*(,[A-Z0-9][A-Za-z0-9]*)*"
)


class Notices:
    """Warns of each kind of change once, with the first place where it was made."""

    def __init__(self) -> None:
        self.given: set[str] = set()

    def __call__(self, sentence: Sentence, change: str) -> None:
        if change not in self.given:
            self.given.add(change)
            logger.warning("%s: %s, here and wherever it recurs.", sentence.place, change)


def text_of(sentence: Sentence) -> str:
    """The sentence as it was written, by its multiword tokens and `SpaceAfter`."""
    ranges = {at: line.split("\t") for at, line in sentence.extras if re.match(r"\d+-\d+\t", line)}
    pieces, position = [], 0
    while position < len(sentence):
        row = ranges.get(position) or sentence.rows[position]
        pieces += [row[FORM], "" if "SpaceAfter=No" in row[MISC].split("|") else " "]
        position = max(position + 1, int(row[0].rpartition("-")[2]))
    return "".join(pieces[:-1])


def _valid_row(row: list[str], sentence: Sentence, notice: Notices) -> list[str]:
    if row[DEPS] != BLANK:
        notice(sentence, "cleared the enhanced dependencies and empty nodes of the old tree")
        row[DEPS] = BLANK
    if row[FEATS] != BLANK:
        features = sorted(set(row[FEATS].split("|")), key=str.lower)
        if all(map(_FEATURE.fullmatch, features)):
            row[FEATS] = "|".join(features)
        else:
            notice(sentence, "moved features that are not Name=Value to MISC")
            row[FEATS], row[MISC] = (
                BLANK,
                with_item(row[MISC], "Features", row[FEATS].replace("|", ";")),
            )
    row[XPOS] = row[XPOS].replace(" ", "_")
    return row


def completed(sentences: Iterable[Sentence], notice: Notices) -> Iterator[Sentence]:
    """Gives each a unique `sent_id` and its `text`, and drops what only its old tree needed."""
    used: set[int] = set()  # Hashes, which take less memory than the ids of a large file.
    number = 0
    for sentence in sentences:
        rows = [_valid_row(list(row), sentence, notice) for row in sentence.rows]
        ranges = [(at, line) for at, line in sentence.extras if re.match(r"\d+-", line)]
        comments, fields = (
            [line for _, line in sentence.extras if line.startswith("#")],
            dict[str, int](),
        )
        for index, line in enumerate(comments):
            if (found := _FIELD.fullmatch(line)) and fields.setdefault(found[1], index) != index:
                comments[index] = f"# earlier_{found[1]} = {found[2]}"
        given = {key: comments[index].partition("=")[2].strip() for key, index in fields.items()}
        number += not any(re.fullmatch(r"# rank = (?!1$)\d+", line) for line in comments[:1])
        name = stem = re.sub(r"\s+|/(?=.*/)", "_", given.get("sent_id", "")) or str(number)
        copies = 1
        while hash(name) in used:
            copies += 1
            name = f"{stem}-{copies if copies <= 100 else len(used) + copies}"
        used.add(hash(name))
        text = text_of(sentence)
        if given.get("text") and given["text"].split() != text.split():
            comments.append(f"# original_text = {given['text']}")
        elif given.get("text"):
            text = given["text"]
        for key, value in (("sent_id", name), ("text", text)):
            if key not in fields:
                comments.append(f"# {key} = {value}")
            elif value != given[key]:
                comments[fields[key]] = f"# {key} = {value}"
        yield dataclasses.replace(
            sentence, rows=rows, extras=(*((0, c) for c in comments), *ranges)
        )
