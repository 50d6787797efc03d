"""Where a DMV starts: from one grammar, or from the best of many random ones."""

from __future__ import annotations

import dataclasses
import functools
import logging
import os
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from gi_jax import data, learners, models, parsers, storage
from gi_jax.corpus import tags as tagsets
from gi_jax.errors import InputError, suggest
from gi_jax.methods.config import Given, Method, config, setting
from gi_jax.methods.shared import Converging, Induced

if TYPE_CHECKING:
    from gi_jax.methods.config import Observers

logger = logging.getLogger(__name__)


_NAMED_STARTS = ("harmonic", "uniform", "random")
# A larger corpus is searched on a sample of about this many pairs of words.
_SEARCHED_CELLS = 330_000
_SEARCHED_ENTRIES = 100_000_000  # In the tables of all the starts.


@config
class Startable(Method):
    start: Given = setting(
        None,
        "harmonic, uniform, random, or a model to start from. Default: harmonic; a search for "
        "evg and l-evg; a searched evg for tsg and neural.",
    )

    @functools.cached_property
    def start_model(self) -> storage.Record | None:
        if self.start is None or (isinstance(self.start, str) and self.start in _NAMED_STARTS):
            return None
        if isinstance(self.start, str) and not os.path.exists(self.start):
            raise InputError(
                f"--start must be a model's file, or the name of a start, not {self.start!r}. "
                + suggest(self.start, _NAMED_STARTS)
            )
        return storage.record_of(self.start)

    def contents(self) -> Iterator[tuple[str, object]]:
        yield from super().contents()
        if self.start_model:
            yield "start", self.start_model.parameters

    def start_parser(self, corpus: data.Corpus) -> parsers.Parser:
        """The model to start from, if its tags are the text's."""
        assert self.start_model
        parser = storage.parser_of(self.start_model)
        assert parser.scorer
        own, theirs = (
            set(map(tagsets.universal, names)) for names in (corpus.tag_names, parser.scorer.tags)
        )
        unknown = ~np.isin([tagsets.universal(tag) for tag in corpus.tag_names], list(theirs))
        message = (
            f"the text has tags that the --start model does not: {tagsets.listed(own - theirs)}."
        )
        if unknown[corpus.tags].mean() > 0.05:
            raise InputError(
                f"{message} It has {tagsets.listed(theirs)}. Check --tags and --tag_map."
            )
        if unknown.any():
            logger.warning("%s They start as the average tag.", message.capitalize())
        return parser

    def start_trees(self, parser: parsers.Parser, corpus: data.Corpus) -> list[np.ndarray]:
        """Projective trees for the text, from a model of any kind."""
        assert parser.scorer
        corpus = dataclasses.replace(corpus.without_heads(), lattice=None)
        passage = parser.as_scored(
            parser.read(corpus) if parser.labeller else parsers.Passage(corpus)
        )
        request = parsers.Request("viterbi", backend=self.backend)
        return [own.trees[0] for own in parsers.Decoder().decode(parser.scorer, passage, request)]


@config
class Started(Induced, Startable):
    def _random(self, template: models.Grammar, pool: int, count: int) -> models.Grammar:
        import jax

        key = jax.random.fold_in(jax.random.key(self.seed), pool)
        return models.random_starts(key, template, count)

    def smoothed(self, grammar: models.Grammar) -> models.Grammar:
        return grammar

    def grammar_from(self, parser: parsers.Parser, corpus: data.Corpus) -> models.Grammar:
        """A DMV's own tables where they fit, and otherwise the counts of the model's trees."""
        own = parser.scorer
        if isinstance(own, parsers.GrammarScorer) and (
            found := own.over(corpus.tag_names, *self.shape)
        ):
            return found
        parsed = dataclasses.replace(corpus, heads=np.concatenate(self.start_trees(parser, corpus)))
        return models.Helper.of(parsed, *self.shape).grammar()

    def first_grammar(self, corpus: data.Corpus) -> models.Grammar:
        import jax

        if self.start_model:
            return self.smoothed(self.grammar_from(self.start_parser(corpus), corpus))
        make = models.harmonic if self.start == "harmonic" else models.uniform
        grammar = self.smoothed(make(corpus, *self.shape[:2]))
        if self.start == "random":
            return jax.tree.map(lambda table: table[0], self._random(grammar, 0, 1))
        return grammar


@config
class Searched(Method):
    search: int | None = setting(
        None,
        "The random starts to search by successive halving. Default: 1700 for evg and l-evg, and "
        "for the evg that starts tsg and neural.",
        2,
        100_000,
    )


@config
class Restarted(Started, Searched, Converging):
    pools: int | None = setting(None, "Pools of random starts. The best objective wins.", 1)
    pool_size: int = setting(20, "Starts in a pool.", 1, 10_000)
    pool_iterations: int = setting(40, "Iterations before a pool keeps its best.", 1)

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.pools and self.search:
            raise InputError("--pools and --search are two ways to choose a start. Give one.")
        if (many := self.pools or self.search) and self.start not in (None, "random"):
            raise InputError("--pools and --search draw random starts. Leave out --start, or them.")
        self._default(start="random" if many else "harmonic", tolerance=1e-6 if many else 0.0)

    def _searched(
        self, learner: learners.Learner, corpus: data.Corpus, observers: Observers
    ) -> object:
        import jax

        from gi_jax.models.starts import drawn_on_host

        order = np.random.default_rng(self.seed).permutation(len(corpus))
        chosen, cells = np.zeros(len(corpus), bool), corpus.lengths[order].astype(np.int64) ** 2
        chosen[order] = np.cumsum(cells) - cells < _SEARCHED_CELLS
        with data.precision("float32"):  # Enough to rank starts, and faster.
            template = self.smoothed(models.uniform(corpus, *self.shape[:2]))
            room = max(2, _SEARCHED_ENTRIES // sum(own.size for own in jax.tree.leaves(template)))
            if (starts := min(self.search or 0, room)) != self.search:
                logger.warning("With so many tags, the search has room for %d starts.", starts)
            search = learners.Halving(learner, starts)
            state = search.init(drawn_on_host(self.seed, template, starts))
            batches = self.batches(corpus.select(chosen))
            stage = learners.fit(
                search, state, batches, search.rounds, name="search", observers=observers
            )
        return jax.tree.map(
            lambda leaf: leaf.astype(float) if leaf.dtype.kind == "f" else leaf,
            search.best(stage.state),
        )

    def first_states(
        self,
        learner: learners.Learner,
        corpus: data.Corpus,
        batches: data.Batches,
        observers: Observers,
    ) -> Iterator[tuple[str, object]]:
        """The one starting state, or the best state of each pool, with its stage's name."""
        if self.search:
            yield self.name, self._searched(learner, corpus, observers)
        elif not self.pools:
            yield self.name, learner.init(self.first_grammar(corpus))
        pool = learners.Pool(learner)
        for number in range(1, (self.pools or 0) + 1):
            template, name = (
                self.smoothed(models.uniform(corpus, *self.shape[:2])),
                f"pool {number}",
            )
            state = pool.init(self._random(template, number, self.pool_size))
            stage = learners.fit(
                pool, state, batches, self.pool_iterations, name=name, observers=observers
            )
            yield f"best of {name}", pool.best(stage.state)

    def best_run(
        self,
        learner: learners.Learner,
        starts: Iterator[tuple[str, object]],
        batches: data.Batches,
        observers: Observers,
    ) -> models.Grammar:
        run = functools.partial(
            learners.fit, learner, tolerance=self.tolerance or 0, observers=observers
        )
        objectives: list[float] = []
        for name, state in starts:
            stage = run(state, batches, self.iterations, name=name)
            if not objectives or stage.objective > max(objectives):
                best = stage.state
            objectives.append(stage.objective)
        if len(objectives) > 1:
            logger.info(
                "Objective over %d pools: mean %.1f, deviation %.1f. Keeping the best, %.1f.",
                *(len(objectives), np.mean(objectives), np.std(objectives), max(objectives)),
            )
        return learner.parameters(best)

    def learn(
        self, learner: Any, corpus: data.Corpus, batches: data.Batches, observers: Observers
    ) -> parsers.Parser:
        starts = self.first_states(learner, corpus, batches, observers)
        return self.parser(
            learner.model, self.best_run(learner, starts, batches, observers), corpus
        )
