import functools
import itertools

import jax
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from jax.test_util import check_grads

from gi_jax import charts
from gi_jax.corpus.trees import find_fault
from gi_jax.parsers.crossing import k_best_spanning_trees
from gi_jax.parsers.decoding import on_arcs
from tests.support import BACKENDS, needs_native

pytestmark = pytest.mark.usefixtures("float64")
LENGTHS = np.arange(6)


@functools.cache
def spanning_trees(n):
    every = itertools.product(range(n + 1), repeat=n)
    return np.array([heads for heads in every if heads.count(0) == 1 and not find_fault(heads)])


def random_arcs(seed, shape, scale, forbidden=0.0):
    random = np.random.default_rng(seed)
    return np.where(random.random(shape) < forbidden, -np.inf, scale * random.normal(size=shape))


@pytest.mark.parametrize("backend", BACKENDS)
@settings(max_examples=60)
@given(
    seed=st.integers(0, 2**31),
    scale=st.sampled_from([0.0, 1.0, 30.0, 300.0, 1e4]),
    forbidden=st.sampled_from([0, 0.3, 0.6]),
    ties=st.booleans(),
)
def test_sums_marginals_and_best_trees_equal_enumeration(backend, seed, scale, forbidden, ties):
    arcs = random_arcs(seed, (6, 5, 5), scale, forbidden).round(0 if ties else 12)
    for n in LENGTHS:
        arcs[n, n:] = arcs[n, :, n:] = np.nan
    totals = np.asarray(charts.spanning_log_partition(arcs, LENGTHS, backend=backend))
    marginals = np.asarray(charts.spanning_marginals(arcs, LENGTHS, backend=backend))
    best = np.asarray(charts.best_spanning_tree(arcs, LENGTHS, backend=backend))
    assert totals[0] == 0 and not marginals[0].any()
    for n in LENGTHS[1:]:
        trees, own = spanning_trees(n), np.arange(n)
        scores = on_arcs(arcs[n, :n, :n], trees).sum(1)
        total, expected = np.logaddexp.reduce(scores), np.zeros((5, 5))
        assert totals[n] == pytest.approx(total, rel=1e-10, abs=1e-9)
        if total > -np.inf:
            shares = np.exp(scores - total)[:, None]
            np.add.at(expected, (np.where(trees, trees - 1, own), own + 0 * trees), shares)
            found = scores[(trees == best[n, :n]).all(1)]
            assert found.tolist() == pytest.approx([scores.max()])
        assert (best[n, n if total > -np.inf else 0 :] == -1).all()
        np.testing.assert_allclose(marginals[n], expected, atol=1e-8)


@pytest.mark.parametrize("backend", BACKENDS)
def test_a_long_sentence_has_cayleys_count_and_sound_marginals_in_float32(backend):
    total = charts.spanning_log_partition(np.zeros((60, 60), np.float32), backend=backend)
    assert total == pytest.approx(59 * np.log(60), rel=1e-5)
    for scale in (1, 1e3):
        arcs = random_arcs(0, (60, 60), scale).astype(np.float32)
        marginals = np.asarray(charts.spanning_marginals(arcs, backend=backend))
        np.testing.assert_allclose([*marginals.sum(0), np.trace(marginals)], 1, atol=2e-3)


@needs_native
@given(seed=st.integers(0, 2**31), scale=st.sampled_from([1.0, 20.0, 100.0, 500.0]))
def test_the_kernel_equals_the_definition_past_enumeration(seed, scale):
    arcs = random_arcs(seed, (3, 25, 25), scale, 0.3)
    for function in (charts.spanning_marginals, charts.best_spanning_tree):
        np.testing.assert_allclose(*(function(arcs, backend=b) for b in ("native", "jax")), 0, 1e-8)


@pytest.mark.parametrize("backend", BACKENDS)
def test_derivatives_match_finite_differences_under_vmap(backend):
    total = jax.vmap(functools.partial(charts.spanning_log_partition, backend=backend))
    check_grads(total, (random_arcs(0, (2, 3, 3), 1.0),), order=2, modes=["rev"])


@given(seed=st.integers(0, 2**31), forbidden=st.sampled_from([0, 0.5]))
def test_the_k_best_equal_enumeration(seed, forbidden):
    arcs = random_arcs(seed, (4, 4), 1.0, forbidden)
    scores = np.sort(on_arcs(arcs, spanning_trees(4)).sum(1))[::-1][:9]
    found = k_best_spanning_trees(arcs, 9, "auto")
    assert len({tuple(tree) for tree in found}) == len(found)
    assert [on_arcs(arcs, tree).sum() for tree in found] == pytest.approx(scores[scores > -np.inf])
