"""Head symbols for lexicalised grammars: each bare tag, then each tag with a frequent word."""

import dataclasses

import numpy as np
from jaxtyping import Int

from gi_jax.data.corpora import Corpus, ids_in


@dataclasses.dataclass(frozen=True)
class Lexicon:
    """The head symbols of a lexicalised grammar: each bare tag, then tags with frequent words.

    Attributes:
        pairs: The tag id and the word of each symbol after the bare tags.
    """

    tags: int
    pairs: tuple[tuple[int, str], ...] = ()

    @classmethod
    def of(cls, corpus: Corpus, cutoff: int) -> "Lexicon":
        """Lexicalises the words seen at least `cutoff` times. The blank `_` is no word."""
        frequent = np.bincount(corpus.words) >= cutoff
        frequent &= np.array(corpus.word_names[: len(frequent)], object) != "_"
        chosen, words = frequent[corpus.words], len(corpus.word_names)
        codes = np.unique(corpus.tags[chosen].astype(np.int64) * words + corpus.words[chosen])
        pairs = [(int(code // words), corpus.word_names[code % words]) for code in codes]
        return cls(len(corpus.tag_names), tuple(pairs))

    @property
    def words(self) -> list[str]:
        return sorted({word for _, word in self.pairs})

    @property
    def symbol_tags(self) -> Int[np.ndarray, " symbols"]:
        return np.array([*range(self.tags), *(tag for tag, _ in self.pairs)], np.int32)

    @property
    def symbol_words(self) -> Int[np.ndarray, " symbols"]:
        """Each symbol's index in `words`. The bare tags share the index after the last."""
        return ids_in([""] * self.tags + [word for _, word in self.pairs], self.words)

    def symbols(self, corpus: Corpus) -> Int[np.ndarray, " tokens"]:
        """Each token's symbol. A rare or unseen word has its bare tag's."""
        table = np.tile(np.arange(self.tags, dtype=np.int32)[:, None], len(self.words) + 1)
        table[self.symbol_tags, self.symbol_words] = np.arange(self.tags + len(self.pairs))
        return table[corpus.tags, ids_in(corpus.word_names, self.words)[corpus.words]]
