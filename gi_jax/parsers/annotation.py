"""Writes a parser's analysis into the columns of its sentence."""

import dataclasses
from collections.abc import Iterator

from gi_jax.corpus import trees
from gi_jax.corpus.sentence import BLANK, DEPREL, HEAD, UPOS, XPOS, Sentence
from gi_jax.parsers.decoding import on_arcs
from gi_jax.parsers.parser import Analysis, Parser
from gi_jax.parsers.parts import Request


def with_tags(parser: Parser, analysis: Analysis) -> Sentence:
    """Puts a tagger's tags in the model's column. The words that it did not see are punctuation."""
    if not parser.tagger:
        return analysis.sentence
    column = UPOS if parser.tagset.column == "upos" else XPOS
    values = ["PUNCT" if row[column] == BLANK else row[column] for row in analysis.sentence.rows]
    for index, tag in zip(analysis.kept, analysis.tags, strict=True):
        values[index] = tag
    return analysis.sentence.with_column(column, values)


def _keep_known(heads: list[int], known: trees.Heads) -> list[int]:
    """Restores known heads that the chart cannot give, such as crossing arcs, if a tree remains."""
    merged = [head if given is None else given for head, given in zip(heads, known, strict=True)]
    is_tree = merged.count(0) == max(1, list(known).count(0)) and not trees.find_fault(merged)
    return merged if is_tree else heads


def _with_heads(sentence: Sentence, heads: list[int], kept: list[int]) -> Sentence:
    """Labels are not predicted. They are only filled in, and made to agree with the root."""
    words, labels = set(kept), []
    for index, (row, head) in enumerate(zip(sentence.rows, heads, strict=True)):
        label = row[DEPREL]
        if head == 0:
            label = label if label.lower() == "root" else "root"
        elif label == BLANK or label.lower() == "root":
            label = "dep" if index in words else "punct"
        labels.append(label)
    return sentence.with_column(HEAD, list(map(str, heads))).with_column(DEPREL, labels)


def with_trees(
    parser: Parser, analysis: Analysis, request: Request, posteriors: bool
) -> Iterator[Sentence]:
    """The sentence with each of its distinct trees, best first."""
    sentence, kept, found = with_tags(parser, analysis), analysis.kept, analysis.decoded
    seen: list[list[int]] = []
    for tree, score in zip(found.trees, found.scores, strict=True):
        heads = trees.restore(tree.tolist(), kept, len(sentence))
        heads = _keep_known(heads, sentence.heads) if request.known_heads else heads
        if heads in seen:
            continue
        seen.append(heads)
        result = _with_heads(sentence, heads, kept)
        values = dict(zip(kept, on_arcs(found.posteriors, tree), strict=True)) if posteriors else {}
        result = result.with_posteriors([values.get(index) for index in range(len(heads))])
        if request.k_best > 1:
            name = "expected_correct_heads" if request.decoder == "mbr" else "log_posterior"
            notes = [(0, f"# rank = {len(seen)}"), (0, f"# {name} = {score:.4f}")]
            result = dataclasses.replace(result, extras=(*notes, *result.extras))
        yield result
