"""The single-root, split-head Eisner chart with valence, over any semiring and a tag lattice.

Each side of a head is an automaton that reads dependents from the nearest to the farthest.
A dependent of valence v moves it from source(v) to target(v). On the right, with h < d <= e:

    joined[q](h, d)     = sum over k in [h, d) of open[q](h, k) * closed_left(d, k + 1)
    incomplete[q](h, d) = sum over v with target(v) = q of joined[source(v)](h, d) * go * arc
    open[q](h, e)       = sum over d in (h, e] of incomplete[q](h, d) * closed(d, e)
    closed(h, e)        = sum over q of open[q](h, e) * finish[q](h)

Outward, it starts in state 0, counts up, and finishes with the stop score. Inward it runs
backwards: it starts in any state with the stop score, counts down, and finishes in state 0.
The left side is the right side of the mirrored sentence, so one step computes both.
"""

import itertools
import math
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from gi_jax.charts.scores import Lattice
from gi_jax.charts.semirings import Semiring

# Axes of every item, after the semiring's own. An item that ignores an axis has size one there.
# Sentences come last, so that every operation runs along whole vectors.
SPLIT, SIDE, STATE, HEAD_TAG, DEPENDENT_TAG, HEAD, SENTENCE = range(1, 8)
Items = Float[Array, "components split 2 state head_tag dependent_tag head sentence"]


class _Spans(NamedTuple):
    """What width w needs, by split j and head h. From w to w + 1 the last two shift diagonally."""

    open: Items  # open(h, h + j)
    incomplete: Items  # incomplete(h, h + j + 1)
    facing: Items  # The other side's closed(h + w, h + j + 1)
    beyond: Items  # closed(h + j + 1, h + w)


def _masked_and_shifted(scores: Lattice, length: Int[Array, ""]) -> tuple[Lattice, Array]:
    """Forbids padding, and takes out the best arc into each word, which every tree has once."""
    present = jnp.arange(len(scores.root)) < length
    pairs = present[:, None] & present & ~jnp.eye(len(present), dtype=bool)
    root = jnp.where(present[:, None], scores.root, -jnp.inf)
    arc = jnp.where(pairs[:, None, :, None, None], scores.arc, -jnp.inf)
    stop, go = (jnp.where(present[:, None, None, None], part, 0) for part in scores[2:])
    shift = jax.lax.stop_gradient(jnp.maximum(root.max(1), arc.max((0, 1, 3, 4))))
    shift = jnp.where(shift > -jnp.inf, shift, 0)
    return Lattice(root - shift[:, None], arc - shift[:, None, None], stop, go), shift.sum()


def _by_width(scores: Lattice, states: int) -> tuple[Array, Array]:
    """Arc plus go scores as [width, side, state, tag, tag, head], and stop scores likewise."""
    n = len(scores.root)

    def capped(array: Array) -> Array:
        extra = [array[..., -1:]] * (states - array.shape[-1])
        return jnp.concatenate([array, *extra], -1)

    def by_side(decisions: Array) -> Array:
        sides = jnp.stack([decisions[::-1, :, 0], decisions[:, :, 1]])
        return capped(sides).transpose(0, 3, 2, 1)[:, :, :, None]

    arcs = capped(jnp.stack([scores.arc[::-1, :, ::-1], scores.arc]))
    arcs = arcs.transpose(0, 5, 2, 4, 1, 3)
    # Rows one longer than the matrix's shear it: [head, dependent] becomes [head, width].
    flat = arcs.reshape(*arcs.shape[:4], n * n)
    flat = jnp.pad(flat, [(0, 0)] * 4 + [(0, n)], constant_values=-jnp.inf)
    sheared = jnp.moveaxis(flat.reshape(*arcs.shape[:4], n, n + 1), -1, 0)[:n]
    inside = (np.arange(n)[:, None] + np.arange(n) < n)[:, None, None, None, None]
    return jnp.where(inside, sheared, -jnp.inf) + by_side(scores.go), by_side(scores.stop)


def _stages(n: int, remat: bool) -> list[tuple[int, int]]:
    """Ranges of widths. Short spans need few splits and long spans few heads, which saves work."""
    count = 1 if remat or n < 5 else 2 if n < 9 else 3
    edges = [1 + (n - 1) * stage // count for stage in range(count + 1)]
    return [(first, end) for first, end in itertools.pairwise(edges) if first < end]


def _scan_in_blocks(step: Callable, spans: _Spans, inputs: tuple[Array, Array]) -> Array:
    """Scans while storing only one carry in about sqrt(steps) for the backward pass."""
    steps = len(inputs[0])
    block = math.isqrt(steps - 1) + 1

    def blocked(array: Array) -> Array:
        padded = jnp.pad(array, [(0, -steps % block)] + [(0, 0)] * (array.ndim - 1), mode="edge")
        return padded.reshape(-1, block, *array.shape[1:])

    inner = jax.checkpoint(lambda carry, part: jax.lax.scan(jax.checkpoint(step), carry, part))
    closed = jax.lax.scan(inner, spans, jax.tree.map(blocked, inputs))[1]
    return closed.reshape(-1, *closed.shape[2:])[:steps]


class _Chart:
    """The recurrences for sentences of n words, padding included."""

    def __init__(self, semiring: Semiring, stop: Array, inward: bool) -> None:
        self.semiring, self.inward = semiring, inward
        self.states, self.n = stop.shape[1], stop.shape[-2]
        self.zero = semiring.lift(jnp.full((1,) * SENTENCE, -jnp.inf, stop.dtype))
        self.stop = semiring.lift(stop[None])
        # Outward, state 0 holds only the bare head, and needs no items.
        self.first_state = 0 if inward else min(1, self.states - 1)

    def sum(self, items: Items, axis: int, width: Array | int, place: int) -> Items:
        if items.shape[axis] == 1:
            return items
        return jnp.expand_dims(self.semiring.fork(8 * width + place).sum(items, axis), axis)

    def resized(self, items: Items, axis: int, size: int) -> Items:
        missing = size - items.shape[axis]
        if missing <= 0:
            return jax.lax.slice_in_dim(items, 0, size, axis=axis)
        shape = (*items.shape[:axis], missing, *items.shape[axis + 1 :])
        return jnp.concatenate([items, jnp.broadcast_to(self.zero, shape)], axis)

    def pushed(self, spans: _Spans, closed: Items, width: Array | int) -> _Spans:
        """Shifts the closed spans' buffers to the next width, and puts the newest ones first."""
        heads = spans.open.shape[HEAD]
        closed = self.resized(closed.swapaxes(HEAD_TAG, DEPENDENT_TAG), HEAD, self.n)
        mirrored = self.resized(jnp.flip(closed, (SIDE, HEAD)), HEAD, 2 * self.n)
        facing = jax.lax.dynamic_slice_in_dim(mirrored, width + 1, heads, HEAD)

        def push(newest: Items, buffer: Items) -> Items:
            older = self.resized(buffer[:, :-1, ..., 1:, :], HEAD, heads)
            return jnp.concatenate([self.resized(newest, HEAD, heads), older], SPLIT)

        return spans._replace(
            facing=push(facing, spans.facing), beyond=push(closed[..., 1:, :], spans.beyond)
        )

    def start(self) -> tuple[_Spans, Items]:
        """The spans of width 0."""
        bare = self.stop[:, :, :, :1]
        if self.inward:
            opened = self.stop
        else:
            score = 0.0 if self.states == 1 else -jnp.inf
            shape = self.stop[:, :, :, self.first_state :].shape[1:]
            opened = self.semiring.lift(jnp.full(shape, score, bare.dtype))
        pairs = (*opened.shape[:DEPENDENT_TAG], opened.shape[HEAD_TAG], *opened.shape[HEAD:])
        empty = jnp.broadcast_to(self.zero, bare.swapaxes(HEAD_TAG, DEPENDENT_TAG).shape)
        spans = _Spans(opened, jnp.broadcast_to(self.zero, pairs), empty, empty)
        return self.pushed(spans, bare, 0), bare

    def attached(self, spans: _Spans, weights: Items, width: Array) -> Items:
        """The incomplete items of this width."""
        times = self.semiring.times
        sources = spans.open[:, :, :, 1:] if self.inward else spans.open
        joined = self.sum(times(sources, spans.facing), SPLIT, width, 0)
        if self.inward:
            return times(jnp.concatenate([joined, joined[:, :, :, -1:]], STATE), weights)
        if self.states == 1:
            return times(joined, weights)
        nearest = jnp.broadcast_to(spans.facing[:, :1], joined[:, :, :, :1].shape)
        moved = times(jnp.concatenate([nearest, joined], STATE), weights)
        capped = self.sum(moved[:, :, :, -2:], STATE, width, 1)
        return jnp.concatenate([moved[:, :, :, :-2], capped], STATE)

    def step(self, spans: _Spans, inputs: tuple[Array, Array]) -> tuple[_Spans, Items]:
        width, scores = inputs
        times = self.semiring.times
        split = jnp.arange(spans.open.shape[SPLIT]).reshape(-1, *[1] * (SENTENCE - SPLIT))
        newest = self.attached(spans, self.semiring.lift(scores[None]), width)
        incomplete = jnp.where(split == width - 1, newest, spans.incomplete)
        opened = self.sum(times(incomplete, spans.beyond), SPLIT, width, 2)
        opened = self.sum(opened, DEPENDENT_TAG, width, 3)
        if self.inward:
            closed = opened[:, :, :, :1]
        else:
            finish = self.stop[:, :, :, self.first_state :, ..., : opened.shape[HEAD], :]
            closed = self.sum(times(opened, finish), STATE, width, 4)
        spans = spans._replace(
            open=jnp.where(split == width, opened, spans.open), incomplete=incomplete
        )
        return self.pushed(spans, closed, width), closed[:, 0]

    def closed_spans(self, arcs: Array, remat: bool) -> Items:
        """Every closed span, with its width on the split axis."""
        spans, bare = self.start()
        closed = [bare]
        for first, end in _stages(self.n, remat):
            heads = self.n - first
            spans = _Spans(*(self.resized(part[..., :heads, :], SPLIT, end) for part in spans))
            inputs = jnp.arange(first, end), arcs[first:end, ..., :heads, :]
            if remat:
                found = _scan_in_blocks(self.step, spans, inputs)
            else:
                spans, found = jax.lax.scan(self.step, spans, inputs)
            closed.append(self.resized(found.swapaxes(0, 1), HEAD, self.n))
        return jnp.concatenate(closed, SPLIT)


def inside(
    semiring: Semiring,
    scores: Lattice,
    lengths: Int[Array, " sentence"],
    inward: bool = False,
    remat: bool = False,
) -> Array:
    """For each sentence of a batch, the semiring's sum over its trees and taggings.

    With `remat`, the backward pass recomputes spans, and needs n^2.5 memory in place of n^3.
    """
    scores, shifts = jax.vmap(_masked_and_shifted)(scores, lengths)
    child_valence, words = scores.arc.shape[-1], np.arange(scores.root.shape[1])
    states = max(child_valence, scores.stop.shape[-1])
    arcs, stop = jax.vmap(_by_width, (0, None), -1)(scores, states)
    # With one child valence the two orders agree, and outward has fewer sums.
    chart = _Chart(semiring, stop, inward and child_valence > 1)

    def rooted(closed: Array, root: Array, length: Array, shift: Array) -> Array:
        left = closed[:, words, 0, words[::-1]]
        right = closed[:, jnp.maximum(length - 1 - words, 0), 1, words]
        trees = semiring.times(semiring.lift(root), semiring.times(left, right))
        total = semiring.fork(0).sum(trees.reshape(len(trees), -1), 1)
        # A sentence of no words pads a batch. It has one empty tree.
        total = jnp.where(length > 0, total, semiring.lift(jnp.zeros_like(shift)))
        return semiring.read(semiring.times(total, semiring.lift(shift)))

    closed = chart.closed_spans(arcs, remat)[:, :, :, 0, :, 0].swapaxes(-2, -3)
    return jax.vmap(rooted, (-1, 0, 0, 0))(closed, scores.root, lengths, shifts)
