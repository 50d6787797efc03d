"""Reads tokenised text: a sentence a line or a word a line, with tags or without."""

import itertools
from collections.abc import Iterator

from gi_jax.corpus import tags, tokens
from gi_jax.corpus.lines import Lines
from gi_jax.corpus.options import Options
from gi_jax.corpus.sentence import Sentence, new_row
from gi_jax.errors import InputError


def split_line(line: str) -> list[str]:
    found = [token.strip() for token in tokens.SPACED.findall(line) if token.strip()]
    return found if len(found) != 1 else found[0].split()  # An editor changed every space.


def _word_and_tag(token: str, divider: str, place: str) -> tuple[str, str]:
    word, _, tag = token.rpartition(divider) if divider else (token, "", "")
    if divider and not (word.strip() and tags.canonical(tag)):
        raise InputError(
            f"{place}: {token!r:.40} has no tag. Write word{divider.strip() or '<TAB>'}TAG, "
            "or pass --format=text for text without tags."
        )
    return word.strip(), tags.canonical(tag)


def divider_of(words: list[str]) -> str:
    """The mark that joins most of these tokens to a tag: a slash, an underscore or a tab."""
    return max("/_\t", key=lambda mark: sum(mark in word[1:-1] for word in words))


def read_sentence_lines(
    name: str, lines: Lines, options: Options, tagged: bool
) -> Iterator[Sentence]:
    divider = ""
    for number, line in lines:
        words, place = split_line(line), f"{name}:{number}"
        options.check_length(len(words), place)
        if words:
            divider = divider or divider_of(words) * tagged
            pairs = [_word_and_tag(token, divider, place) for token in words]
            yield Sentence([new_row(at, *pair) for at, pair in enumerate(pairs, 1)], (), place)


def read_word_lines(name: str, lines: Lines, options: Options, tagged: bool) -> Iterator[Sentence]:
    """Blank lines divide the sentences. If the start of the file has none, full stops do."""
    start = list(itertools.islice(lines, 200))
    filled = [line.strip() for _, line in start]
    by_stops, divider = "" not in "\n".join(filled).strip().split("\n"), divider_of(filled) * tagged
    rows: list[list[str]] = []
    place = ""
    for number, line in itertools.chain(start, lines, [(0, "")]):
        token = line.strip(" \t\u200b").strip()
        word, tag = _word_and_tag(token, divider, f"{name}:{number}") if token else ("", "")
        if "\t" in word:
            raise InputError(f"{name}:{number}: expected one word on the line, and no tab in it.")
        stopped = (
            by_stops
            and rows
            and rows[-1][1] in tokens.TERMINALS
            and not tokens.is_punctuation(word)
        )
        if rows and (stopped or not token):
            yield Sentence(rows, (), place)
            rows = []
        if token:
            place = place if rows else f"{name}:{number}"
            rows.append(new_row(len(rows) + 1, word, tag))
            options.check_length(len(rows), place)
