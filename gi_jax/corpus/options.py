"""What every reader may be told."""

import dataclasses
from collections.abc import Mapping

from gi_jax.corpus.lines import MAX_LINE_BYTES
from gi_jax.errors import InputError

MAX_SENTENCE_WORDS = 1000


@dataclasses.dataclass(frozen=True)
class Options:
    """The arguments of `read`."""

    encoding: str | None = None
    heads: bool = True
    max_line_bytes: int = MAX_LINE_BYTES
    max_sentence_words: int = MAX_SENTENCE_WORDS
    tag_map: Mapping[str, str] | None = None
    text_tier: str | None = None
    word_tier: str | None = None
    tag_tier: str | None = None
    gloss_tier: str | None = None

    def check_length(self, words: int, place: str) -> None:
        if words > self.max_sentence_words:
            raise InputError(
                f"{place}: the sentence has more than {self.max_sentence_words} words. "
                "Split it, or raise --max_sentence_words."
            )
