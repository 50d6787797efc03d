"""Writes a parser's analysis into the columns of its sentence."""

from collections.abc import Iterator, Sequence

import numpy as np

from gi_jax.corpus import tags as tagsets
from gi_jax.corpus import trees
from gi_jax.corpus.categories import universal_tag
from gi_jax.corpus.sentence import (
    BLANK,
    DEPREL,
    HEAD,
    MISC,
    POSTERIOR,
    TAG_POSTERIOR,
    UPOS,
    XPOS,
    Sentence,
    with_item,
)
from gi_jax.corpus.universal import RELATIONS, TAGS, relation_id
from gi_jax.corpus.validity import Notices
from gi_jax.parsers.decoding import on_arcs
from gi_jax.parsers.parser import Analysis, Parser
from gi_jax.parsers.parts import Request

Rows = list[list[str]]


def _set_universal(row: list[str], tag: str) -> None:
    """A tag of another kind that was there moves to XPOS, or to MISC if that is taken."""
    if row[UPOS] not in (BLANK, tag, row[XPOS]):
        if row[XPOS] == BLANK:
            row[XPOS] = row[UPOS]
        else:
            row[MISC] = with_item(row[MISC], "OriginalTag", row[UPOS].replace("|", ";"))
    row[UPOS] = tag


def _probability(value: float | None) -> str | None:
    return None if value is None else f"{value:.3f}"


def tagged_rows(parser: Parser, analysis: Analysis, posteriors: bool) -> Rows:
    """The guide's tags fill the gaps in UPOS. Another tagger's replace the model's column."""
    rows = [list(row) for row in analysis.sentence.rows]
    if not parser.tagger:
        return rows
    column = UPOS if parser.tagset.column == "upos" else XPOS
    for index, tag, guess in zip(analysis.kept, analysis.tags, analysis.guesses, strict=True):
        row = rows[index]
        if not parser.tagset.punctuation:
            row[column] = tag
        elif row[UPOS] not in TAGS:
            _set_universal(row, tag)
        row[MISC] = with_item(row[MISC], TAG_POSTERIOR, _probability(guess) if posteriors else None)
    for row in rows:  # The words that the tagger did not see.
        if row[column] == BLANK and not parser.tagset.punctuation:
            row[column] = "PUNCT"
    return rows


def _complete_tags(parser: Parser, rows: Rows, analysis: Analysis, notice: Notices) -> None:
    """Gives every word a universal tag, unless the model itself reads other tags in that column."""
    kept, tagset = set(analysis.kept), parser.tagset
    for index, row in enumerate(rows):
        if row[UPOS] in TAGS:
            continue
        if row[UPOS] in tagsets.UNIVERSAL - {"."} or row[UPOS] == BLANK or index not in kept:
            own = row[XPOS] if row[UPOS] == BLANK else row[UPOS]
            _set_universal(
                row, universal_tag(own, tagset.mapping) or "X" if index in kept else "PUNCT"
            )
        elif tagset.column == "xpos" or tagset.rename(row[UPOS]) in TAGS:
            _set_universal(row, universal_tag(row[UPOS], tagset.mapping) or "X")
        else:
            notice(
                analysis.sentence,
                "kept the model's own tags, which are not valid in Universal Dependencies",
            )


def _keep_known(heads: list[int], known: trees.Heads) -> list[int]:
    """Restores known heads that the chart cannot give, such as crossing arcs, if a tree remains."""
    merged = [head if given is None else given for head, given in zip(heads, known, strict=True)]
    is_tree = merged.count(0) == max(1, list(known).count(0)) and not trees.find_fault(merged)
    return merged if is_tree else heads


def _old_label(row: Sequence[str], is_word: bool, unchanged: bool) -> str:
    """For a model that has no labels of its own."""
    known = relation_id(row[DEPREL])
    if not (unchanged and known >= 0 and RELATIONS[known] != "root"):
        return "dep" if is_word else "punct"
    return row[DEPREL] if row[DEPREL].partition(":")[0] == RELATIONS[known] else RELATIONS[known]


def _labels(
    parser: Parser, analysis: Analysis, heads: list[int], known: bool, notice: Notices
) -> list[str]:
    sentence, roles, kept = analysis.sentence, analysis.decoded.roles, set(analysis.kept)
    old = sentence.unread_heads or [row[HEAD] for row in sentence.rows]
    guesses = (
        parser.labeller
        and roles is not None
        and parser.labeller.labels(roles, np.array(heads), analysis.tags)
    )
    labels = []
    for index, (row, head) in enumerate(zip(sentence.rows, heads, strict=True)):
        unchanged = old[index] == str(head)
        typed = (
            known
            and row[DEPREL] != BLANK
            and (unchanged or (old[index] == BLANK and bool(guesses)))
        )
        if typed and (row[DEPREL].lower() == "root") == (head == 0):
            labels.append(row[DEPREL])
        elif head == 0 or guesses:
            labels.append(guesses[index] if guesses else "root")
        else:
            labels.append(_old_label(row, index in kept, unchanged))
            if row[DEPREL] not in (BLANK, labels[-1]) and not unchanged:
                notice(sentence, "cleared the old label of an arc that changed")
    return labels


def with_trees(
    parser: Parser, analysis: Analysis, request: Request, posteriors: bool, notice: Notices
) -> Iterator[Sentence]:
    """The sentence with each of its distinct trees, best first."""
    sentence, kept, found = analysis.sentence, analysis.kept, analysis.decoded
    _complete_tags(parser, tagged := tagged_rows(parser, analysis, posteriors), analysis, notice)
    seen: list[list[int]] = []
    for tree, score in zip(found.trees, found.scores, strict=True):
        heads = trees.restore(tree.tolist(), kept, len(sentence))
        heads = _keep_known(heads, sentence.heads) if request.known_heads else heads
        if heads in seen:
            continue
        seen.append(heads)
        rows, extras = [list(row) for row in tagged], sentence.extras
        labels = _labels(parser, analysis, heads, request.known_heads, notice)
        values = dict(zip(kept, on_arcs(found.posteriors, tree), strict=True)) if posteriors else {}
        for index, row in enumerate(rows):
            row[HEAD], row[DEPREL] = str(heads[index]), labels[index]
            row[MISC] = with_item(row[MISC], POSTERIOR, _probability(values.get(index)))
        if request.k_best > 1:
            name = "expected_correct_heads" if request.decoder == "mbr" else "log_posterior"
            extras = (0, f"# rank = {len(seen)}"), (0, f"# {name} = {score:.4f}"), *extras
        yield Sentence(rows, extras, sentence.place)
