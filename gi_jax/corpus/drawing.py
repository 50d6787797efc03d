"""Draws a tree as text and as SVG, so that the viewer's own fonts render every script."""

import html
import re
import unicodedata
from collections.abc import Sequence

from gi_jax.corpus.trees import Heads

Labels = Sequence[str | None]
_LEVEL = 22
_UNLABELLED = {None, "dep", "root", "punct"}
_PREDICTED, _WRONG, _GOLD = "#2166ac", "#d6402b", "#777777"


def as_text(
    words: Sequence[str], tags: Sequence[str | None], heads: Heads, relations: Labels = ()
) -> str:
    """The tree as an indented outline, or the words on a line if it has no heads."""
    labels = [f"{word}/{tag}" if tag else word for word, tag in zip(words, tags, strict=True)]
    if all(head is None for head in heads):
        return " ".join(labels)
    if set(relations) - _UNLABELLED:
        labels = [
            f"{own} ({name})" if name else own for own, name in zip(labels, relations, strict=True)
        ]
    dependents: list[list[int]] = [[] for _ in range(len(words) + 1)]
    for word, head in enumerate(heads, 1):
        dependents[head or 0].append(word)
    lines = []
    pending = [(word, "", "") for word in reversed(dependents[0])]
    while pending:
        word, branch, indent = pending.pop()
        lines.append(branch + labels[word - 1])
        for rank, dependent in enumerate(reversed(dependents[word])):
            fork, rest = ("├─ ", "│  ") if rank else ("└─ ", "   ")
            pending.append((dependent, indent + fork, indent + rest))
    return "\n".join(lines)


def is_right_to_left(words: Sequence[str]) -> bool:
    kinds = [unicodedata.bidirectional(character) for word in words for character in word]
    return kinds.count("R") + kinds.count("AL") > kinds.count("L")


def _text_width(text: str) -> int:
    visible = [c for c in text if not unicodedata.combining(c)]
    return sum(15 if unicodedata.east_asian_width(c) in "WF" else 9 for c in visible)


def _levels(heads: Heads) -> dict[int, int]:
    """Each arc's height: one more than the arcs that it encloses. The root is above them all."""
    spans = {word: sorted((word, head - 1)) for word, head in enumerate(heads) if head}
    tallest = [0] * len(heads)
    levels = {}
    for word, (start, end) in sorted(spans.items(), key=lambda item: item[1][1] - item[1][0]):
        levels[word] = 1 + max(tallest[start:end])
        tallest[start:end] = [levels[word]] * (end - start)
    return levels | {word: max(tallest) + 1 for word, head in enumerate(heads) if head == 0}


def _label(x: float, y: float, text: str, size: int, colour: str) -> str:
    way = ' direction="rtl"' * is_right_to_left([text])
    shown = html.escape(
        re.sub("[\\0-\x1f\ufffe\uffff]", "\ufffd", text)
    )  # XML has no place for these.
    return f'<text x="{x}" y="{y}" font-size="{size}" fill="{colour}"{way}>{shown}</text>'


def _arc(start: float | None, end: float, base: float, top: float, colour: str) -> str:
    away = 1 if top > base else -1
    path = f"M{end},{top} V{base}"
    if start is not None:
        step = 1 if end > start else -1
        start += 7 * step
        path = (
            f"M{start},{base} V{top - 8 * away} q0,{8 * away} {8 * step},{8 * away} "
            f"H{end - 8 * step} q{8 * step},0 {8 * step},{-8 * away} V{base}"
        )
    return (
        f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="1.3"/>'
        f'<path d="M{end},{base} l-3.5,{7 * away} h7 z" fill="{colour}"/>'
    )


def as_svg(
    words: Sequence[str],
    tags: Sequence[str | None],
    heads: Heads,
    posteriors: Sequence[float | None] | None = None,
    gold: Heads | None = None,
    labels: Labels = (),
) -> str:
    """An arc diagram. Gold arcs go below the words, and predicted arcs that differ are red."""
    labels = labels if set(labels) - _UNLABELLED else [None] * len(words)
    chances = [None if own is None else f"{own:.2f}" for own in posteriors or [None] * len(words)]
    notes = [" ".join(filter(None, pair)) for pair in zip(labels, chances, strict=True)]
    centres, width = [], 4
    for word, tag, note in zip(words, tags, notes, strict=True):
        room = max(_text_width(word), _text_width(tag or ""), 34, 6 * len(note)) + 14
        centres.append(width + room / 2)
        width += room
    if is_right_to_left(words):
        centres = [width + 4 - x for x in centres]
    above, below = _levels(heads), _levels(gold) if gold else {}
    base = _LEVEL * max(above.values(), default=0) + 16
    parts = []
    for index, x in enumerate(centres):
        parts.append(_label(x, base + 16, words[index], 15, "#111111"))
        parts.append(_label(x, base + 31, tags[index] or "", 11, _GOLD))
        if index in above:
            head, top = heads[index], base - _LEVEL * above[index]
            start = centres[head - 1] if head else None
            colour = _WRONG if gold and gold[index] not in (head, None) else _PREDICTED
            parts.append(_arc(start, x, base, top, colour))
            if notes[index]:
                middle = x if start is None else (start + x) / 2
                parts.append(_label(middle, top - 3, notes[index], 10, colour))
        if gold and index in below:
            head = gold[index]
            start = centres[head - 1] if head else None
            parts.append(_arc(start, x, base + 37, base + 37 + _LEVEL * below[index], _GOLD))
    height = base + 42 + _LEVEL * max(below.values(), default=0)
    return (
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width + 4}" height="{height}" role="img" '
        f'font-family="sans-serif" text-anchor="middle" '
        'style="background:#fff;max-width:none;direction:ltr">'
        f"{''.join(parts)}</svg>"
    )
