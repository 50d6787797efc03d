"""Direct gradient learners: L-BFGS on the corpus, and any optax optimiser on batches."""

import jax
import jax.numpy as jnp
import optax
from flax import struct
from jaxtyping import Array, Float, PyTree

from gi_jax.data.batches import Batches
from gi_jax.learners.interface import Metrics
from gi_jax.learners.sums import log_likelihood, scan_batches
from gi_jax.models.interface import Model, Parameters


class GradientState(struct.PyTreeNode):
    weights: Parameters
    optimiser: optax.OptState


class LBFGS(struct.PyTreeNode):
    """L-BFGS with a line search (Liu and Nocedal 1989; Berg-Kirkpatrick et al. 2010). It maximises

        log Z(weights) - sum of l2 * weights ** 2

    Attributes:
        l2: A pytree prefix of the parameters.
        softmax: The parameters are multinomials, reached through a softmax.

    Example:
        >>> from gi_jax import data, learners, models, sample
        >>> corpus = data.encode(sample(), max_length=5)
        >>> start = models.harmonic(corpus)
        >>> batches = data.batch(corpus)
        >>> learner = learners.LBFGS(models.DMV(), softmax=True)
        >>> stage = learners.fit(learner, learner.init(start), batches, 3)
        >>> stage.objectives[2] > stage.objectives[0]
        True
    """

    model: Model
    l2: PyTree = 0.0
    softmax: bool = struct.field(pytree_node=False, default=False)

    def init(self, parameters: Parameters) -> GradientState:
        parameters = jax.tree.map(jnp.asarray, parameters)
        return GradientState(parameters, optax.lbfgs().init(parameters))

    def _penalty(self, weights: Parameters) -> Float[Array, ""]:
        terms = jax.tree.map(lambda l2, w: l2 * optax.tree.vdot(w, w), self.l2, weights)
        return optax.tree.sum(terms)

    def step(self, state: GradientState, batches: Batches) -> tuple[GradientState, Metrics]:
        def loss(weights: Parameters) -> Array:
            parameters = self.parameters(state.replace(weights=weights))
            return self._penalty(weights) - log_likelihood(self.model, parameters, batches)

        value, slope = optax.value_and_grad_from_state(loss)(state.weights, state=state.optimiser)
        fresh = self.init(state.weights).optimiser

        def attempt(last: tuple[Array, Array, GradientState]) -> tuple[Array, Array, GradientState]:
            """The second attempt forgets the curvature, which can point far astray."""
            memory = optax.tree.where(last[0] > 0, fresh, state.optimiser)
            updates, optimiser = optax.lbfgs().update(
                slope, memory, state.weights, value=value, grad=slope, value_fn=loss
            )
            # optax does not raise when its line search fails, so keep the old point and say so.
            reached = optax.tree.get(optimiser, "value")
            failed = ~(reached <= value + 1e3 * jnp.finfo(value.dtype).eps * abs(value))
            return (
                last[0] + 1,
                failed,
                GradientState(optax.apply_updates(state.weights, updates), optimiser),
            )

        _, failed, moved = jax.lax.while_loop(
            lambda last: last[1] & (last[0] < 2), attempt, (jnp.int32(0), jnp.array(True), state)
        )
        metrics = {
            "objective": -value,
            "neg_log_likelihood": value - self._penalty(state.weights),
            "line_search_failed": failed,
        }
        return jax.tree.map(lambda old, new: jnp.where(failed, old, new), state, moved), metrics

    def parameters(self, state: GradientState) -> Parameters:
        return jax.tree.map(jax.nn.log_softmax, state.weights) if self.softmax else state.weights


class Gradient(struct.PyTreeNode):
    """Any optax optimiser, such as Adam (Kingma and Ba 2015). After each batch,

        weights' = weights + optimiser(-d log Z / d weights)

    A step is one pass. Its objective sums each batch's likelihood at the time that it was seen.

    Attributes:
        softmax: The parameters are multinomials, reached through a softmax.

    Example:
        >>> from gi_jax import data, learners, models, sample
        >>> corpus = data.encode(sample(), max_length=5)
        >>> start = models.harmonic(corpus)
        >>> batches = data.batch(corpus, size=8)
        >>> import optax
        >>> learner = learners.Gradient(models.DMV(), optax.adam(0.1), softmax=True)
        >>> stage = learners.fit(learner, learner.init(start), batches, 3)
        >>> stage.objectives[2] > stage.objectives[0]
        True
    """

    model: Model
    optimiser: optax.GradientTransformation = struct.field(pytree_node=False)
    softmax: bool = struct.field(pytree_node=False, default=False)

    def init(self, parameters: Parameters) -> GradientState:
        return GradientState(parameters, jax.jit(self.optimiser.init)(parameters))

    def step(self, state: GradientState, batches: Batches) -> tuple[GradientState, Metrics]:
        def update(state: GradientState, batch: Batches) -> tuple[GradientState, Array]:
            def loss(weights: Parameters) -> Array:
                parameters = self.parameters(state.replace(weights=weights))
                return -log_likelihood(self.model, parameters, batch)

            value, slope = jax.value_and_grad(loss)(state.weights)
            updates, optimiser = optax.with_extra_args_support(self.optimiser).update(
                slope, state.optimiser, state.weights, value=value, grad=slope, value_fn=loss
            )
            return GradientState(optax.apply_updates(state.weights, updates), optimiser), -value

        state, total = scan_batches(update, state, batches)
        return state, {"objective": total}

    def parameters(self, state: GradientState) -> Parameters:
        return jax.tree.map(jax.nn.log_softmax, state.weights) if self.softmax else state.weights
