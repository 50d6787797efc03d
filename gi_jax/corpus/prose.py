"""Reads raw prose: it divides sentences, and splits punctuation from words."""

import itertools
import re
from collections.abc import Iterable, Iterator, Sequence

from gi_jax.corpus import tokens
from gi_jax.corpus.lines import Lines
from gi_jax.corpus.options import Options
from gi_jax.corpus.sentence import MISC, Sentence, new_row
from gi_jax.errors import InputError

_ABBREVIATION = re.compile(r"(?:[^\W\d]\.)+[^\W\d]|Mrs?|Ms|Dr|Prof|St|Sra?|Mme")
# A no-break space joins only digits. The narrow one also joins Mongolian suffixes.
_TYPOGRAPHIC_SPACE = re.compile(r"(?<!\d)\xa0|\xa0(?!\d)|(?<=«)\u202f|\u202f(?=[!?;»]|:$)")
_OPENING = frozenset("([{¿¡「『《（„")


def is_prose(lines: Sequence[str]) -> bool:
    """Whether punctuation is stuck to words more often than it stands alone."""
    stuck = alone = 0
    for chunk in (chunk for line in lines for chunk in tokens.SPACED.findall(line)):
        if tokens.is_punctuation(chunk):
            alone += (
                chunk in tokens.TERMINALS - {"?", "!"}
                or chunk in ",،"
                or chunk in "?!"
                and not stuck
            )
        else:
            parts = tokens.split_marks(chunk)
            stuck += len(parts) > 1 and not _ABBREVIATION.fullmatch(parts[0])
    return stuck > alone


def require_spaces(place: str, text: str) -> None:
    if not text.isascii() and tokens.lacks_spaces(text):
        raise InputError(
            f"{place}: this script has no spaces between its words. Divide the words first, with "
            "spaces or zero-width spaces. If they are divided, pass --format=text."
        )


def _is_wrapped(lines: Sequence[str]) -> bool:
    """Whether lines end at a margin, and not at the ends of sentences."""
    inner = [
        line.strip() for line, after in itertools.pairwise(lines) if line.strip() and after.strip()
    ]
    unfinished = [line for line in inner if not tokens.TERMINALS & set(line[-3:])]
    width = max(map(len, lines), default=0)
    return 30 <= width <= 200 and 2 * sum(len(line) > 0.7 * width for line in unfinished) > len(
        inner
    )


def _uses_capitals(lines: Sequence[str]) -> bool:
    starts = re.findall(r"(?:^|[.!?]\s)\W{0,3}([^\W\d])", " ".join(lines))
    return 2 * sum(map(str.isupper, starts)) > len(starts)


def _chunks(name: str, lines: Lines, wrapped: bool) -> Iterator[tuple[int, list[str], str]]:
    """The tokens of each run between spaces, and what follows it. No tokens end a paragraph."""
    for number, line in lines:
        require_spaces(f"{name}:{number}", line)
        for found in tokens.SPACED.finditer(line):
            for piece in _TYPOGRAPHIC_SPACE.split(found[0]):
                if piece := piece.strip():
                    yield number, tokens.split_marks(piece), line[found.end() : found.end() + 1]
        if not (wrapped and line.strip()):
            yield number, [], ""
    yield 0, [], ""


def _with_abbreviation(parts: list[str], following: str, capitals: bool) -> list[str]:
    """A full stop stays with an initial or a title, and wherever the sentence plainly goes on."""
    if "." not in parts[1:] or tokens.is_punctuation(
        word := parts[(stop := parts.index(".", 1)) - 1]
    ):
        return parts
    initial = len(word) == 1 and word.isupper() and word != "I"
    if following and (
        initial or _ABBREVIATION.fullmatch(word) or (capitals and following.islower())
    ):
        return [*parts[: stop - 1], f"{word}.", *parts[stop + 1 :]]
    return parts


def sentence_of(words: Iterable[tuple[str, bool]], place: str) -> Sentence:
    """From each word, and whether a space follows it."""
    rows = []
    for position, (word, spaced) in enumerate(words, 1):
        rows.append(new_row(position, word))
        rows[-1][MISC] = "_" if spaced else "SpaceAfter=No"
    rows[-1][MISC] = "_"
    return Sentence(rows, (), place)


def read_prose(name: str, lines: Lines, options: Options) -> Iterator[Sentence]:
    lines, ahead = itertools.tee(lines)
    sample = [line for _, line in itertools.islice(ahead, 50)]
    del ahead
    capitals, place = _uses_capitals(sample), ""
    words: list[tuple[str, bool]] = []
    ended = False
    for (number, parts, space), (_, after, _) in itertools.pairwise(
        _chunks(name, lines, _is_wrapped(sample))
    ):
        following = next((own[0] for own in after if not tokens.is_punctuation(own)), "")
        parts = _with_abbreviation(parts, following, capitals)
        for index, token in enumerate(parts):
            closes = tokens.is_punctuation(token) and token not in _OPENING
            closes = closes and (index > 0 or (len(parts) == 1 and token not in "«—–-"))
            lower = next((own[0] for own in parts[index:] if own[0].isalnum()), following).islower()
            if ended and not closes and not (capitals and lower):
                yield sentence_of(words, place)
                words = []
            ended = (
                token[0] in tokens.TERMINALS
                and not (token in ("…", "...") and following.isdigit())
                and tokens.is_punctuation(token)
                or (ended and closes and token != ",")
            )
            place = place if words else f"{name}:{number}"
            words.append((token, index + 1 == len(parts) and space != "\u200b"))
            options.check_length(len(words), place)
        if words and not after:
            yield sentence_of(words, place)
            words, ended = [], False
