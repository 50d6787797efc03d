"""One training run's inputs, read and checked, and the ways that every method uses them."""

import dataclasses
import hashlib
import logging
from collections.abc import Mapping
from typing import Any

import jax
import numpy as np

from gi_jax.charts import backend as backends
from gi_jax.corpus import batching, dictionary
from gi_jax.corpus import tags as tagsets
from gi_jax.corpus.corpus import Corpus
from gi_jax.corpus.reader import Source, sentences_of
from gi_jax.errors import InputError
from gi_jax.learners import data as datasets
from gi_jax.learners.interface import Learner
from gi_jax.learners.loop import Trainer
from gi_jax.models import priors
from gi_jax.models.dmv import DMV
from gi_jax.recipes import helpers, tagging
from gi_jax.recipes.model import Model, as_tagger
from gi_jax.recipes.settings import Settings

logger = logging.getLogger(__name__)

# Cells of [head, dependent] matrices in a batch. The JAX chart stores a further factor of n.
_NATIVE_CELLS, _JAX_CELLS = 1 << 21, 1 << 18
# A corrected tree counts as this many sentences without one.
KNOWN_TREE_WEIGHT = 30.0
MAX_TAGS = 1000


@jax.jit
def _log_likelihood(model: Any, parameters: Any, data: datasets.Data) -> jax.Array:
    """The likelihood of the text alone, with no known heads and no extra weight for them."""
    text = [b.replace(known_heads=None, weights=b.weights.clip(max=1)) for b in data.buckets]
    return datasets.log_likelihood(model, parameters, data.replace(buckets=tuple(text)))


def _digest(value: Any) -> str:
    digest = hashlib.sha256()
    for leaf in jax.tree.leaves(value):
        digest.update(leaf.tobytes() if isinstance(leaf, np.ndarray) else repr(leaf).encode())
    return digest.hexdigest()


class Job:
    """Attributes: `lattice` is the tagger's, when training is joint."""

    def __init__(self, data: Source, settings: Settings) -> None:
        self.settings, self.trainer = settings, Trainer()
        self.backend = backends.resolve(settings.backend)
        if (settings.devices or 0) > jax.device_count():
            raise InputError(f"--devices={settings.devices}, but JAX has {jax.device_count()}.")
        self.mesh = datasets.make_mesh(jax.devices()[: settings.devices])
        self.shards = self.mesh.size if self.mesh else 1
        self.tag_map: Mapping[str, str] = settings.tag_map or {}
        if not isinstance(self.tag_map, Mapping):
            self.tag_map = tagsets.read_tag_map(settings.tag_map)
        self.rules = [rule for path in settings.rules for rule in priors.read_rules(path)]
        self.dictionary = (
            dictionary.read_dictionary(settings.dictionary, settings.tags)
            if settings.dictionary
            else {}
        )
        shape = (settings.child_valence or 1, settings.stop_valence, settings.order == "inward")
        self.helpers = [
            helpers.load_helper(source, i, *shape) for i, source in enumerate(settings.helpers, 1)
        ]
        self.tagger = None if settings.tagger is None else as_tagger(settings.tagger)
        self.lattice: tagging.Lattice | None = None
        heads = settings.known_heads or settings.method == "supervised"
        tagset = tagsets.Tagset(
            settings.tags, self.tag_map, settings.method not in ("mixture", "hmm")
        )
        self.tagset = tagset
        self.corpus = Corpus.of(sentences_of(data, heads), tagset, settings.max_length, heads)
        if self.tagger:
            self.retag(self.tagger)
        if len(self.corpus.tag_names) > MAX_TAGS:
            raise InputError(f"the text has over {MAX_TAGS} tags. Check --tags, or give --tag_map.")
        if settings.known_heads and (self.corpus.heads < 0).all():
            logger.warning("--known_heads was given, but the data has no heads.")

    def retag(self, tagger: Model) -> None:
        settings, self.tagger = self.settings, tagger
        lattice = tagging.Tagger(tagger).lattice(
            self.corpus, settings.lattice_tags if settings.joint else 1
        )
        names = tuple(tagger.vocabulary["tags"])
        self.corpus = dataclasses.replace(
            self.corpus, tag_names=names, tags=lattice[0][:, 0], first_untagged=None
        )
        if not settings.joint:
            self.corpus = self.corpus.map_tags(
                self.tagset.rename, list(dict.fromkeys(map(self.tagset.rename, names)))
            )
        self.lattice = lattice if settings.joint else None

    def fingerprint(self) -> dict[str, Any]:
        """What must be the same to resume. Files count by their contents, not their names."""
        contents = {
            "data": self.corpus.checksum(),
            "tag_map": _digest(sorted(self.tag_map.items())),
            "rules": _digest([(rule.kind, rule.tags, rule.weight) for rule in self.rules]),
            "dictionary": _digest(sorted(self.dictionary.items())),
            "helpers": _digest([dataclasses.astuple(helper)[1:] for helper in self.helpers]),
            "tagger": _digest(self.tagger and self.tagger.parameters),
        }
        free = ("iterations", "devices", "backend")
        return {k: v for k, v in self.settings.described().items() if k not in free} | contents

    def buckets(self, dense: bool = False) -> list[batching.Bucket]:
        """`dense` says that arrays over pairs of words will be built, so padding matters."""
        offsets, settings = self.corpus.offsets, self.settings
        if settings.batch_size:
            return [
                batching.shuffled_batches(offsets, settings.batch_size, self.shards, settings.seed)
            ]
        if self.backend == "native" and not self.lattice:
            widths = batching.FINE_WIDTHS if dense else batching.COARSE_WIDTHS
            return batching.make_buckets(offsets, widths, _NATIVE_CELLS, 2, self.shards)
        cells = _JAX_CELLS if jax.default_backend() == "cpu" else _JAX_CELLS << 6
        cells //= self.lattice[0].shape[1] ** 2 if self.lattice else 1
        return batching.make_buckets(offsets, batching.FINE_WIDTHS, cells, 3, self.shards)

    def data(
        self,
        buckets: list[batching.Bucket] | None = None,
        symbols: np.ndarray | None = None,
        tag_ids: np.ndarray | None = None,
    ) -> datasets.Data:
        """The corpus on its devices. `tag_ids` gives each tag another id."""
        corpus, weights, known = self.corpus, None, None
        tags, tag_scores = self.lattice or (corpus.tags, None)
        if self.settings.known_heads:
            known = corpus.heads
            share = np.add.reduceat((known >= 0).astype(int), corpus.offsets[:-1]) / corpus.lengths
            # A treebank that is mostly corrected needs no extra weight to be heard.
            weights = 1 + share * (KNOWN_TREE_WEIGHT - 1) * (1 - share.mean())
        columns = {"symbols": symbols, "known_heads": known, "tag_scores": tag_scores}
        columns["tags"] = tags if tag_ids is None else tag_ids[tags]
        batches = tuple(
            datasets.pad_batch(b, weights, **columns) for b in buckets or self.buckets()
        )
        return datasets.Data(datasets.shard(batches, self.mesh), self.mesh)

    def prior(self) -> priors.Prior | None:
        """The user's rules. A tag also answers to its name in the tag map."""
        names = [(tag, self.tag_map.get(tag, tag)) for tag in self.corpus.tag_names]
        present = {"*", *tagsets.UNIVERSAL, *(name for pair in names for name in pair)}
        for rule in self.rules:
            if absent := set(rule.tags) - present:
                logger.warning("%s: the text has no tag %s.", rule.place, tagsets.listed(absent))
        return priors.compile_rules(self.rules, names) if self.rules else None

    def dmv(self) -> DMV:
        inward, viterbi = self.settings.order == "inward", self.settings.method == "viterbi-em"
        return DMV(self.prior(), inward=inward, viterbi=viterbi, backend=self.backend)

    def fit(
        self,
        name: str,
        learner: Learner,
        state: Any,
        data: datasets.Data,
        iterations: int | None = None,
        **options: Any,
    ) -> Any:
        """Runs a stage. The log gets the model's own likelihood, with no bias or penalty."""
        model: Any = learner.model
        base = getattr(model, "base", model)
        biased = isinstance(base, DMV) and (base.prior is not None or base.viterbi)
        if (
            biased
            or self.settings.known_heads
            or self.settings.batch_size
            or self.settings.method[:2] == "pr"
        ):
            plain = base.replace(prior=None, viterbi=False) if biased else base
            plain = plain if base is model else model.replace(base=plain)
            options["likelihood"] = lambda state: _log_likelihood(
                plain, learner.parameters(state), data
            )
        options.setdefault("tolerance", self.settings.tolerance)
        count = self.settings.iterations if iterations is None else iterations
        return self.trainer.fit(name, learner, state, data, count or 0, **options)

    def model(self, kind: str, parameters: dict[str, np.ndarray], **vocabulary: Any) -> Model:
        corpus, tagset = self.corpus, self.tagset
        common: dict[str, Any] = {
            "tags": list(corpus.tag_names),
            "symbols": [],
            "column": tagset.column,
        }
        common["tag_map"] = dict(tagset.mapping) if tagset.coarse else {}
        training = {
            "sentences": len(corpus),
            "words": len(corpus.tags),
            "checksum": corpus.checksum(),
        }
        training["stages"] = [[stage.name, stage.objectives] for stage in self.trainer.stages]
        training["tag_counts"] = np.bincount(corpus.tags, minlength=len(corpus.tag_names)).tolist()
        return Model(
            kind, self.settings.described(), common | vocabulary, parameters, training, self.tagger
        )
