"""What the parts of a parser are, and what passes between them."""

import collections
import dataclasses
from collections.abc import Callable, Sequence
from typing import ClassVar, NamedTuple, Protocol

import numpy as np
from jaxtyping import Float, Int

from gi_jax.charts import backend as backends
from gi_jax.charts.scores import AnyArray, Scores
from gi_jax.data.buckets import Bucket
from gi_jax.data.corpora import Corpus, TagLattice
from gi_jax.errors import InputError, require_choice


@dataclasses.dataclass(frozen=True)
class Request:
    """How to decode. These are arguments of `parse`."""

    decoder: str = "mbr"
    k_best: int = 1
    known_heads: bool = False
    backend: str = "auto"

    def __post_init__(self) -> None:
        require_choice("decoder", self.decoder, ("mbr", "viterbi"))
        object.__setattr__(self, "backend", backends.resolve(self.backend))
        if not 1 <= self.k_best <= 100:
            raise InputError(f"--k_best must be from 1 to 100, not {self.k_best}.")


@dataclasses.dataclass(frozen=True)
class Passage:
    """Sentences on their way through a parser.

    Attributes:
        tags: A tagger's posteriors over the corpus's tag names.
        guessed: Which tags the tagger chose. The others came with the text.
    """

    corpus: Corpus
    tags: Float[np.ndarray, "tokens tags"] | None = None
    guessed: np.ndarray | None = None

    def with_lattice(self, size: int) -> "Passage":
        assert self.tags is not None
        best = np.argsort(-self.tags, 1, kind="stable")[:, :size].astype(np.int32)
        lattice = TagLattice(best, np.log(np.take_along_axis(self.tags, best, 1) + 1e-30))
        return dataclasses.replace(self, corpus=dataclasses.replace(self.corpus, lattice=lattice))


class Forest(NamedTuple):
    """A scorer's distribution over the trees of a padded batch, given any known heads.

    Attributes:
        posteriors: By [head, dependent], with the root on the diagonal.
        scores: For the Viterbi decoder, the scores whose sum over a tree is its log-posterior.
        best: Or else the likeliest tree, where the chart's scores cannot express the model.
        choices: Each word's place in the tag lattice, if the corpus has one.
        roles: What the labeller needs to know of each word.
    """

    posteriors: Float[AnyArray, "batch n n"]
    log_likelihoods: Float[AnyArray, " batch"]
    scores: Scores | Float[AnyArray, "batch n n"] | None = None
    inward: bool = False
    best: Int[AnyArray, "batch n"] | None = None
    choices: Int[AnyArray, "batch n"] | None = None
    roles: Float[np.ndarray, "batch n ..."] | None = None


Forests = Callable[[Bucket], Forest]


class Tagger(Protocol):
    kind: ClassVar[str]  # Of the model that it makes.

    @property
    def names(self) -> Sequence[str]: ...

    def tag(self, corpus: Corpus) -> Passage:
        """The corpus with every word's likeliest tag, over `names`."""

    def after(self, other: "Tagger") -> "Tagger":
        """The tagger to use when the user brings one of their own."""


class Scorer(Protocol):
    kind: ClassVar[str]

    @property
    def tags(self) -> Sequence[str]: ...

    def forests(self, passage: Passage, request: Request) -> Forests:
        """The function that scores any batch of the passage's sentences."""

    def unseen(self, corpus: Corpus) -> collections.Counter[str]:
        """How many words have each tag that it never saw. Unseen words count under ''."""


class Labeller(Protocol):
    def labels(
        self, roles: Float[np.ndarray, "n ..."], heads: Int[np.ndarray, " n"], tags: Sequence[str]
    ) -> list[str]:
        """The relation of each word of one sentence to its head."""
