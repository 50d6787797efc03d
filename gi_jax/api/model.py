"""A trained model, as users hold it."""

import numpy as np

import gi_jax
from gi_jax import models, parsers
from gi_jax.corpus.lines import Path
from gi_jax.data.corpora import Corpus, ids_in
from gi_jax.errors import InputError
from gi_jax.models.interface import Parameters
from gi_jax.records import Json
from gi_jax.storage.model_file import Record


def training_facts(corpus: Corpus, parser: parsers.Parser) -> Json:
    names = parser.scorer.tags if parser.scorer else corpus.tag_names
    counts = np.bincount(ids_in(corpus.tag_names, names)[corpus.tags], minlength=len(names))
    sizes = {"sentences": len(corpus), "words": len(corpus.tags), "checksum": corpus.checksum()}
    return sizes | {"tag_counts": counts[: len(names)].tolist(), "version": gi_jax.__version__}


class Model(Record):
    """What `train`, `load` and `Model.of` return. It displays itself in a notebook.

    Attributes:
        kind: `guide`, `dmv`, `tsg` or `hmm`.
        settings: The settings that it was trained with.
        vocabulary: Its tags and words.
        parameters: NumPy arrays by name.
        training: The size and checksum of its data, and the objective at each iteration.
        tagger: The separate tagger that it was trained with, if any.
    """

    @classmethod
    def of(
        cls,
        model: "models.DMV | models.GrammarModel | models.HMM",
        parameters: Parameters,
        corpus: Corpus,
        stage: "gi_jax.learners.Stage | None" = None,
    ) -> "Model":
        """Turns your own result into a model that parses or tags, saves and plots.

        Args:
            model: A `DMV`, any `GrammarModel`, or an HMM.
            parameters: From `learner.parameters(state)`.
            corpus: The corpus that it learned from, which names its tags and words.
            stage: From `fit`, to keep its objectives for `plots.learning_curves`.
        """
        if isinstance(model, models.HMM):
            tagger = parsers.HmmTagger.of(model, parameters, corpus.word_names)
            parser = parsers.Parser(corpus.tagset, tagger)
        elif isinstance(model, models.DMV | models.GrammarModel):
            scorer = parsers.GrammarScorer.of(model, parameters, corpus.tag_names)
            parser = parsers.Parser(corpus.tagset, scorer=scorer)
        else:
            raise InputError(
                f"a {type(model).__name__} cannot be saved. Pass a DMV, an HMM, or a subclass of "
                "gi_jax.models.GrammarModel."
            )
        stages = {"stages": [[stage.name, list(stage.objectives)]] if stage else []}
        made = cls._of(
            parser, {"method": type(model).__name__}, training_facts(corpus, parser) | stages
        )
        try:
            return cls._join(*made._split())
        except ValueError as error:
            raise InputError(f"the parameters do not fit the model and corpus: {error}.") from None

    def __repr__(self) -> str:
        return f"<gi_jax.Model: {self.settings['method']}, {len(self.vocabulary['tags'])} tags>"

    def _repr_html_(self) -> str:
        from gi_jax.reports import inspection

        return inspection.as_html(inspection.sections(self))


def load(path: Path) -> Model:
    """Reads a model file, and checks its version, checksum and shapes."""
    return Model._read(path)
