"""Tells the formats that are made of lines apart, from a file's first lines."""

import re
from collections.abc import Sequence

from gi_jax.corpus import brackets, columns, prose, token_lines, tokens, toolbox
from gi_jax.corpus.categories import universal_tag
from gi_jax.errors import InputError

_SLASHED = re.compile(r".+/[^/]+")
_SPREADSHEET_ROW = re.compile(r'"?\d+"?([,;|])(?:[^,;|]*\1){6}.*|\S+([,;|])[^,;|\d]+\2"?\d+"?')


def _is_tagged(token: str, divider: str) -> bool:
    word, _, tag = token.rpartition(divider)
    return bool(word and (universal_tag(tag) or (divider == "_" and tag.isupper())))


def _columns(name: str, data: Sequence[tuple[int, str]]) -> str | None:
    rows = [columns.split_row(columns.without_marks(line)) for _, line in data]
    tabs = ["\t" in line.strip() for _, line in data]
    conll = sum(
        len(row) > 6
        and bool(columns.NODE_ID.fullmatch(columns.whole(row[0])))
        and (tab or row[6] == "_" or row[6].isdigit())
        for row, tab in zip(rows, tabs, strict=True)
    )
    malt, tabbed = sum(map(columns.is_malt_row, rows)), sum(tabs)
    if conll and (tabbed or 2 * conll >= len(data)):
        return "conllu"
    if 2 * sum(
        " " not in own[:200] and "\t" not in own and bool(_SPREADSHEET_ROW.fullmatch(own[:200]))
        for _, own in data
    ) > len(data):
        raise InputError(
            f"{name}:{data[0][0]}: these look like columns, which need tabs between them. "
            "Save the file with tabs, or pass --format=text."
        )
    return "malt" if malt and (2 * malt > len(data) or 2 * malt >= tabbed > 0) else None


def _is_a_word_a_line(lines: Sequence[str]) -> bool:
    blocks = [block.split("\n") for block in re.split(r"\n\s*\n", "\n".join(lines).strip())]
    words = [line.strip() for block in blocks for line in block]
    single = sum(len(token_lines.split_line(word)) == 1 for word in words) >= 0.9 * len(words)
    stops = any(word[:1] in tokens.TERMINALS and word[1:2] in ("", "/", "_") for word in words)
    return single and len(words) > 1.5 * len(blocks) and (len(blocks) > 1 or stops)


def detect(name: str, sample: Sequence[tuple[int, str]]) -> str:
    """Chooses the format that most of the first lines fit."""
    lines = [line for _, line in sample]
    if any(map(columns.DECLARATION.match, lines)):
        return "conllu"
    data = [
        (n, own)
        for n, own in sample
        if own.strip() and own[0] != "#" and not columns.MARKUP.fullmatch(own)
    ]
    if not data:
        return "conllu" if all(own.startswith("# ") or not own.strip() for own in lines) else "text"
    texts = [line for _, line in data]
    if 2 * sum(bool(toolbox.MARKER.match(line)) for line in texts) > len(texts) or texts[
        0
    ].startswith("\\_sh "):
        return "toolbox"
    if brackets.START.match(" ".join(line.strip() for line in texts if line[:3] != "*x*")[:2000]):
        return "brackets"
    if found := _columns(name, data):
        return found
    words = [token for line in texts for token in tokens.SPACED.findall(line)]
    tagged = max(
        sum(bool(_SLASHED.fullmatch(own)) for own in words),
        sum(_is_tagged(own, "_") for own in words),
    )
    if 2 * tagged > len(words):
        return "tagged-words" if _is_a_word_a_line(lines) else "wordtag"
    if 2 * sum("\t" in line.strip() for line in texts) > len(texts):
        pairs = [
            own for line in texts if (own := line.strip()).count("\t") == 1 and own[-2:] != "\tX"
        ]
        if sum(_is_tagged(own, "\t") for own in pairs) > 0.7 * len(texts):
            return "tagged-words"
        raise InputError(
            f"{name}:{data[0][0]}: these columns are not CoNLL (7 to 10) or Malt (word, tag, "
            "head). Name them in a first line, as in '# global.columns = FORM UPOS', "
            "or pass --format=text."
        )
    prose.require_spaces(f"{name}:{data[0][0]}", "\n".join(texts))
    if _is_a_word_a_line(lines):
        return "words"
    return "prose" if prose.is_prose(texts) else "text"
