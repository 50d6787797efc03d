"""Direct gradient learners from optax: L-BFGS on the corpus, and Adam on batches."""

from typing import Any

import jax
import jax.numpy as jnp
import optax
from flax import struct
from jaxtyping import Array, Float

from gi_jax.learners.data import Data, log_likelihood, scan_batches
from gi_jax.learners.interface import Metrics
from gi_jax.models.interface import Model


class GradientState(struct.PyTreeNode):
    weights: Any
    optimiser: Any


class LBFGS(struct.PyTreeNode):
    """Maximises log-likelihood - sum of l2 * weight^2.

    Attributes:
        l2: A pytree prefix of the parameters.
        softmax: The parameters are multinomials, reached through a softmax.
    """

    model: Model
    l2: Any = 0.0
    softmax: bool = struct.field(pytree_node=False, default=False)

    def init(self, parameters: Any) -> GradientState:
        parameters = jax.tree.map(jnp.asarray, parameters)
        return GradientState(parameters, optax.lbfgs().init(parameters))

    def _penalty(self, weights: Any) -> Float[Array, ""]:
        terms = jax.tree.map(lambda l2, w: l2 * optax.tree.vdot(w, w), self.l2, weights)
        return optax.tree.sum(terms)

    def step(self, state: GradientState, data: Data) -> tuple[GradientState, Metrics]:
        def loss(weights: Any) -> Array:
            parameters = self.parameters(state.replace(weights=weights))
            return self._penalty(weights) - log_likelihood(self.model, parameters, data)

        value, slope = optax.value_and_grad_from_state(loss)(state.weights, state=state.optimiser)
        updates, optimiser = optax.lbfgs().update(
            slope, state.optimiser, state.weights, value=value, grad=slope, value_fn=loss
        )
        # optax does not raise when its line search fails, so keep the old point and say so.
        reached = optax.tree.get(optimiser, "value")
        failed = ~(reached <= value + 1e3 * jnp.finfo(value.dtype).eps * abs(value))
        moved = GradientState(optax.apply_updates(state.weights, updates), optimiser)
        metrics = {
            "objective": -value,
            "neg_log_likelihood": value - self._penalty(state.weights),
            "line_search_failed": failed,
        }
        return jax.tree.map(lambda old, new: jnp.where(failed, old, new), state, moved), metrics

    def parameters(self, state: GradientState) -> Any:
        return jax.tree.map(jax.nn.log_softmax, state.weights) if self.softmax else state.weights


class Adam(struct.PyTreeNode):
    """A step is one pass. Its objective sums each batch's likelihood when it was seen."""

    model: Model
    learning_rate: float

    def init(self, parameters: Any) -> GradientState:
        return GradientState(parameters, optax.adam(self.learning_rate).init(parameters))

    def step(self, state: GradientState, data: Data) -> tuple[GradientState, Metrics]:
        def update(state: GradientState, batch: Data) -> tuple[GradientState, Array]:
            loss, slope = jax.value_and_grad(lambda w: -log_likelihood(self.model, w, batch))(
                state.weights
            )
            updates, optimiser = optax.adam(self.learning_rate).update(slope, state.optimiser)
            return GradientState(optax.apply_updates(state.weights, updates), optimiser), -loss

        state, total = scan_batches(update, state, data)
        return state, {"objective": total}

    def parameters(self, state: GradientState) -> Any:
        return state.weights
