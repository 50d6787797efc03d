"""Splits punctuation from words, in any script. When unsure, a mark stays in its word."""

import re
import unicodedata

TERMINALS = frozenset(".!?…‽։؟۔।॥።፧。！？｡။។៕།᙮᱾꓿\u037e")
SPACED = re.compile(r"(?:[^\s\u200b]|[\xa0\u202f])+")  # A no-break space joins, as in 10 000.
# Orthographies spell sounds with these, or join morphemes with them, at a word's edge too.
_SPELLING = frozenset("'’‘ʼ`:-‐‑=·*#%@&/\\_‰′″־׳״་՚՛՜՞")
_DIVIDING = re.compile(
    r"([—―…，、。！？；：（）「」『』《》،؛؟۔।॥።፣፤፡၊။។]|\.{2,}|-{2,}|(?<=[^\W\d]),(?=[^\W\d]))"
)
_RUN = re.compile(r"\.{2,}|-{2,}|.", re.DOTALL)
_PAIRS = {")": "(", "]": "["}
_WITHOUT_SPACES = {  # The script's letters, and a length that its words seldom reach.
    re.compile(r"[\u3040-\u30ff\u3400-\u9fff]+"): 6,
    re.compile(r"[\u0e00-\u0eff\u0f0b\u0f40-\u0fbc\u1000-\u1049\u1050-\u109f\u1780-\u17d3]+"): 13,
}


def is_punctuation(token: str) -> bool:
    return all(unicodedata.category(character)[0] == "P" for character in token)


def _splits_off(character: str) -> bool:
    return unicodedata.category(character)[0] == "P" and character not in _SPELLING


def _edges(piece: str) -> list[str]:
    if is_punctuation(piece):
        return _RUN.findall(piece)
    start, end, last = 0, len(piece), len(piece)
    # ! and ? write clicks and glottal stops at the start of a word, and . begins a number.
    while _splits_off(piece[start]) and piece[start] not in "!?.":
        start += 1
    while is_punctuation(piece[last - 1]):
        last -= 1
        end = last if _splits_off(piece[last]) else end
    # Brackets that open or close inside the word belong to it, as in (s)he and word(s).
    if end < len(piece) and _PAIRS.get(piece[end], " ") in piece[start:end]:
        end += 1
    if start and any(piece[start - 1] == _PAIRS[c] and c in piece[start : end - 1] for c in _PAIRS):
        start -= 1
    return [*piece[:start], piece[start:end], *_RUN.findall(piece[end:])]


def split_marks(chunk: str) -> list[str]:
    """The tokens of some text that has no spaces. Joined, they give it back."""
    if chunk.isalnum() or "://" in chunk:
        return [chunk] if chunk.isalnum() else _edges(chunk)
    pieces = (token for piece in _DIVIDING.split(chunk) if piece for token in _edges(piece))
    return [token.strip() for token in pieces if token.strip()]


def lacks_spaces(text: str) -> bool:
    """Whether most of the text is in a script whose words have not been divided."""
    for letters, long in _WITHOUT_SPACES.items():
        runs = [len(run) for run in letters.findall(text)]
        undivided = sum(length for length in runs if length >= long)
        if 2 * undivided > max(sum(runs), len(text) // 2, 2 * long - 1):
            return True
    return False
