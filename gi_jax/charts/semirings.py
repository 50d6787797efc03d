"""Semirings for the charts. An element is an array whose leading axis holds its components."""

import dataclasses
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Array, Float, Int, PRNGKeyArray

Elements = Float[Array, "components *shape"]

# A finite stand-in for -inf inside a chart: the gradient of logsumexp over only -inf is NaN.
IMPOSSIBLE = -1e30


def _floored(scores: Array) -> Array:
    return jnp.where(scores < IMPOSSIBLE, IMPOSSIBLE, scores)


def _unfloored(totals: Array) -> Array:
    return jnp.where(totals < IMPOSSIBLE / 2, -jnp.inf, totals)


def _logsumexp(values: Array, axis: int) -> Array:
    # Dividing by the sum, and not by exp(total), keeps marginals exact when scores are huge.
    peak = jax.lax.stop_gradient(values.max(axis, keepdims=True))
    return jnp.log(jnp.exp(values - peak).sum(axis)) + peak.squeeze(axis)


def _pick(values: Array, choice: Array, axis: int) -> Array:
    positions = jax.lax.broadcasted_iota(choice.dtype, values.shape, axis % values.ndim)
    return jnp.where(positions == jnp.expand_dims(choice, axis), values, 0).sum(axis)


class Log:
    """Sums weights in log space. The gradient of a total is the marginals."""

    def lift(self, scores: Float[Array, "*shape"]) -> Elements:
        return _floored(scores)[None]

    def times(self, left: Elements, right: Elements) -> Elements:
        return left + right

    def sum(self, elements: Elements, axis: int) -> Elements:
        return _logsumexp(elements, axis)

    def read(self, total: Elements) -> Array:
        return _unfloored(total[0])

    def fork(self, place: Int[Array, ""] | int) -> Any:
        """The semiring for one place in a chart. Only sampling cares, to draw fresh noise."""
        return self


class Max(Log):
    """Keeps the best weight. The gradient is one best structure, even among ties."""

    def sum(self, elements: Elements, axis: int) -> Elements:
        return _pick(elements, jnp.argmax(elements, axis), axis)


@dataclasses.dataclass(frozen=True)
class Sampling(Log):
    """Sums like `Log`. The gradient is one exact sample, drawn top-down by the Gumbel trick."""

    key: PRNGKeyArray

    def sum(self, elements: Elements, axis: int) -> Elements:
        fixed = jax.lax.stop_gradient(elements)
        noise = jax.random.gumbel(self.key, elements.shape, elements.dtype)
        choice = jnp.argmax(fixed - fixed.max(axis, keepdims=True) + noise, axis)
        return _logsumexp(fixed, axis) + _pick(elements - fixed, choice, axis)

    def fork(self, place: Int[Array, ""] | int) -> "Sampling":
        return Sampling(jax.random.fold_in(self.key, place))


class Count(Log):
    """Counts the structures that no score forbids."""

    def lift(self, scores: Float[Array, "*shape"]) -> Elements:
        return jnp.where(jnp.isnan(scores), scores, scores > IMPOSSIBLE)[None]

    def times(self, left: Elements, right: Elements) -> Elements:
        return jnp.where((left == 0) | (right == 0), 0, left * right)  # inf * 0 is 0.

    def sum(self, elements: Elements, axis: int) -> Elements:
        return elements.sum(axis)


class Entropy(Log):
    """Pairs a log weight with the entropy of the choices inside it, by the chain rule."""

    def lift(self, scores: Float[Array, "*shape"]) -> Elements:
        return jnp.stack([_floored(scores), jnp.zeros_like(scores)])

    def sum(self, elements: Elements, axis: int) -> Elements:
        weights, entropies = elements[:1], elements[1:]
        log_shares = jax.nn.log_softmax(weights, axis)
        terms = jnp.exp(log_shares) * (entropies - jnp.maximum(log_shares, -1e4))
        return jnp.concatenate([_logsumexp(weights, axis), terms.sum(axis)])

    def read(self, total: Elements) -> Array:
        return jnp.where(total[0] < IMPOSSIBLE / 2, 0, total[1])


@dataclasses.dataclass(frozen=True)
class KBest(Log):
    """Keeps the k best weights in order. The gradient of the i-th is the i-th best structure."""

    k: int

    def lift(self, scores: Float[Array, "*shape"]) -> Elements:
        return jnp.stack([_floored(scores), *[jnp.full_like(scores, IMPOSSIBLE)] * (self.k - 1)])

    def times(self, left: Elements, right: Elements) -> Elements:
        # The pair of ranks (i, j) has (i + 1)(j + 1) - 1 pairs above it.
        pairs = [left[i] + right[: self.k // (i + 1)] for i in range(self.k)]
        return self._top(jnp.concatenate(pairs))

    def sum(self, elements: Elements, axis: int) -> Elements:
        gathered = jnp.moveaxis(elements, axis, 0)
        return self._top(gathered.reshape(-1, *gathered.shape[2:]))

    def read(self, total: Elements) -> Array:
        return _unfloored(total)

    def _top(self, candidates: Array) -> Elements:
        return jnp.moveaxis(jax.lax.top_k(jnp.moveaxis(candidates, 0, -1), self.k)[0], -1, 0)


Semiring = Log
