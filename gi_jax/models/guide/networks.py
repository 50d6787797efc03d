"""The guide's networks. They read rows of packed sentences, and hold no word of any language."""

from typing import NamedTuple, TypeAlias, cast

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
from flax import struct
from jaxtyping import Array, Bool, Float, Int, PyTree, UInt32

from gi_jax.charts.scores import AnyArray
from gi_jax.corpus.universal import RELATIONS, TAGS
from gi_jax.data.batches import Batch

Weights: TypeAlias = PyTree
_DISTANCES = np.array([1, 2, 3, 4, 5, 7, 10, 15, 25])
OFFSETS = 2 * len(_DISTANCES) + 1
FORBIDDEN = -1e4


class Rows(struct.PyTreeNode):
    """Packed sentences. Fields that a network does not read are None. Training adds the fields
    from `seeds` on, with -1 for what is unknown.

    Attributes:
        sentences: Equal for the words of one sentence, and -1 for padding.
        spellings: Ids of affixes and types. Two words with the same id may agree.
        entries: Rows of a lexicon that the user's own text teaches.
        vectors: From a pretrained encoder.
        seeds: Each row's seed for dropout.
        heads: Positions in the row. The root is its own head.
    """

    sentences: Int[AnyArray, "rows n"]
    features: Float[AnyArray, "rows n features"]
    language: Float[AnyArray, "rows order"] = None
    spellings: Int[AnyArray, "rows n kinds"] = None
    entries: Int[AnyArray, "rows n keys"] = None
    vectors: Float[AnyArray, "rows n encoded"] = None
    seeds: UInt32[AnyArray, " rows"] = None
    weights: Float[AnyArray, "rows n"] = None
    tags: Int[AnyArray, "rows n"] = None
    heads: Int[AnyArray, "rows n"] = None
    relations: Int[AnyArray, "rows n"] = None


class Analysis(NamedTuple):
    arcs: Float[AnyArray, "rows head dependent"]
    roles: Float[AnyArray, "rows n 2 width"]  # Each word as a head and as a dependent, for labels.
    tags: Float[AnyArray, "rows n 17"]


def offset_class(offsets: AnyArray) -> AnyArray:
    """The side and binned length of arcs, from head minus dependent."""
    length = (abs(offsets)[..., None] >= _DISTANCES).sum(-1)
    return len(_DISTANCES) + length * (2 * (offsets > 0) - 1)


def _dropout(values: Float[Array, "n rows width"], rows: Rows, rate: float, place: int) -> Array:
    """One mask for a whole row, from the row's own seed, so that sharding changes nothing."""
    if rows.seeds is None:
        return values

    def mask(seed: Array) -> Array:
        key = jax.random.fold_in(jax.random.key(seed), place)
        return jax.random.uniform(key, values.shape[-1:], values.dtype) >= rate

    return values * jax.vmap(mask)(rows.seeds) / (1 - rate)


class BiLSTM(nn.Module):
    """Both directions, which start afresh at each sentence."""

    width: int

    @nn.compact
    def __call__(
        self, inputs: Float[Array, "n rows d"], sentences: Int[Array, "n rows"]
    ) -> Float[Array, "n rows 2*width"]:
        def direction(name: str, reverse: bool) -> Array:
            shape = self.width, 4 * self.width
            recurrent = self.param(f"{name}_recurrent", nn.initializers.lecun_normal(), shape)

            def step(carry: tuple[Array, Array], now: tuple[Array, Array]) -> tuple[tuple, Array]:
                hidden, cell = (part * now[1] for part in carry)
                enter, keep, show, new = jnp.split(jnp.tanh(now[0] + hidden @ recurrent), 4, -1)
                # (1 + tanh) / 2 is a sigmoid, so one fused call serves all four gates.
                cell = (cell * (1 + keep) + new * (1 + enter)) / 2
                hidden = jnp.tanh(cell) * (1 + show) / 2
                return (hidden, cell), hidden

            open_gate = np.repeat(np.array([0, 0.5, 0, 0], np.float32), self.width)
            gates = nn.Dense(shape[1], name=name)(inputs.reshape(-1, inputs.shape[-1])) + open_gate
            continues = sentences == jnp.roll(sentences, -1 if reverse else 1, 0)
            start = jnp.zeros((inputs.shape[1], self.width), inputs.dtype)
            steps = gates.reshape(*sentences.shape, -1), continues[..., None].astype(inputs.dtype)
            return jax.lax.scan(step, (start, start), steps, reverse=reverse)[1]

        return jnp.concatenate([direction("forward", False), direction("backward", True)], -1)


class Reader(nn.Module):
    """Each word's state in its sentence. `lexicon` and `encoded` are weights that come later."""

    width: int
    layers: int
    dropout: float

    @nn.compact
    def __call__(self, rows: Rows) -> Float[Array, "rows n 2*width"]:
        size = 2 * self.width
        features = _dropout(rows.features.swapaxes(0, 1).astype(jnp.float32), rows, 0.05, 0)
        states = nn.Dense(size, name="features")(features)
        if rows.language is not None:
            language = _dropout(rows.language, rows, 0.3, 1)
            states += nn.Dense(size, name="language")(nn.tanh(nn.Dense(48, name="order")(language)))
        if rows.entries is not None:
            states += self.get_variable("params", "lexicon")[rows.entries.swapaxes(0, 1)].sum(2)
        if rows.vectors is not None:
            vectors = _dropout(rows.vectors.swapaxes(0, 1).astype(jnp.float32), rows, 0.25, 2)
            states += nn.Dense(size, False, kernel_init=nn.initializers.zeros, name="encoded")(
                vectors
            )
        states = nn.relu(states)
        for layer in range(self.layers):
            inputs = _dropout(nn.LayerNorm()(states), rows, self.dropout, 3 + layer)
            states += BiLSTM(self.width)(inputs, rows.sentences.T)
        return _dropout(nn.LayerNorm()(states), rows, self.dropout, 99).swapaxes(0, 1)


def _log_probability(scores: Array, chosen: Int[Array, "rows n"], axis: int = -1) -> Array:
    picked = jax.nn.one_hot(chosen, scores.shape[axis], dtype=scores.dtype, axis=axis)
    return (picked * nn.log_softmax(scores, axis)).sum(axis)


class TaggerNetwork(nn.Module):
    width: int = 80
    layers: int = 1
    dropout: float = 0.1

    @nn.compact
    def __call__(self, rows: Rows) -> Float[Array, "rows n 17"]:
        states = Reader(self.width, self.layers, self.dropout, name="reader")(rows)
        return nn.Dense(len(TAGS), name="tags")(nn.relu(nn.Dense(128, name="hidden")(states)))

    def log_probabilities(self, rows: Rows) -> Float[Array, "rows n"]:
        return _log_probability(self(rows), rows.tags)


class ParserNetwork(nn.Module):
    """A biaffine scorer (Dozat and Manning 2017) that also sees distance and agreement."""

    width: int = 128
    layers: int = 3
    dropout: float = 0.2

    @nn.compact
    def __call__(self, rows: Rows) -> Analysis:
        states = Reader(self.width, self.layers, self.dropout, name="reader")(rows)
        size, n = states.shape[:2]
        head, dependent = (
            nn.leaky_relu(nn.Dense(self.width, name=name)(states)) for name in ("head", "dependent")
        )
        zeros = nn.initializers.zeros
        wanted = nn.Dense(self.width, kernel_init=zeros, name="biaffine")(dependent)
        arcs = jnp.einsum("rhw,rdw->rhd", head, wanted) / 4
        positions = jnp.arange(n)
        offsets = jax.nn.one_hot(offset_class(positions[:, None] - positions), OFFSETS)
        kinds = rows.spellings.shape[-1]
        of_head, of_dependent = (
            nn.Dense(OFFSETS + kinds, kernel_init=zeros, name=name)(own)
            for name, own in (("head_pairs", head), ("dependent_pairs", dependent))
        )
        arcs += jnp.einsum("rhk,hdk->rhd", of_head[..., kinds:], offsets)
        arcs += jnp.einsum("rdk,hdk->rhd", of_dependent[..., kinds:], offsets)
        for kind in range(kinds):
            agree = rows.spellings[:, :, None, kind] == rows.spellings[:, None, :, kind]
            arcs += agree * (of_head[:, :, None, kind] + of_dependent[:, None, :, kind])
        root = nn.Dense(1, kernel_init=zeros, name="root")(dependent)
        arcs = jnp.where(jnp.eye(n, dtype=bool), root, arcs)
        together: Bool[Array, "rows n n"] = rows.sentences[:, :, None] == rows.sentences[:, None]
        roles = nn.Dense(2 * self.width, name="roles")(states).reshape(size, n, 2, -1)
        self.param("offsets", zeros, (OFFSETS, self.width))
        self.param("relations", nn.initializers.lecun_normal(), (self.width, len(RELATIONS)))
        tags = nn.Dense(len(TAGS), name="tags")(states)
        return Analysis(jnp.where(together, arcs, FORBIDDEN), roles, tags)

    def log_probabilities(self, rows: Rows) -> Float[Array, "rows n"]:
        """Of each word's known head, label and tag. A label needs its head."""
        found, n = self(rows), rows.sentences.shape[1]
        heads = jnp.einsum("rdh,rhw->rdw", jax.nn.one_hot(rows.heads, n), found.roles[:, :, 0])
        offsets = rows.heads - jnp.arange(n)
        labels = label_scores(self.variables["params"], heads, found.roles[:, :, 1], offsets)
        total = _log_probability(found.arcs, rows.heads, 1)
        total += _log_probability(labels, jnp.where(rows.heads < 0, -1, rows.relations))
        return total + _log_probability(found.tags, rows.tags) / 2


def label_scores(
    weights: Weights, heads: AnyArray, dependents: AnyArray, offsets: AnyArray
) -> Float[AnyArray, "... 37"]:
    """Scores the relations of arcs. It takes NumPy arrays too, which need no compiling."""
    hidden = heads + dependents + weights["offsets"][offset_class(offsets)]
    return (hidden * (hidden > 0)) @ weights["relations"]


class Supervised(struct.PyTreeNode):
    """A network as a model: its total is the weighted log-probability of what the rows know."""

    network: TaggerNetwork | ParserNetwork = struct.field(pytree_node=False)

    def rules(self, parameters: Weights) -> Weights:
        return parameters

    def total(
        self, rules: Weights, batch: Batch | Rows, bias: Array | None = None
    ) -> Float[Array, ""]:
        found = self.network.apply({"params": rules}, batch, method="log_probabilities")
        return jnp.vdot(cast(Array, found), batch.weights)
