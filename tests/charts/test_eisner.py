import collections
import itertools
import math

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from jax.test_util import check_grads
from scipy import special, stats

from gi_jax import charts
from gi_jax.charts import chain, eisner, inference, pieces, semirings
from gi_jax.charts.scores import Lattice
from tests.enumeration import (
    all_trees,
    expected_counts,
    is_projective_tree,
    member,
    random_scores,
    tree_score,
    tree_scores,
)
from tests.support import BACKENDS, needs_native

pytestmark = pytest.mark.usefixtures("float64")
# Child valence, stop valence, inward.
SHAPES = [(1, 1, False), (1, 2, True), (2, 2, False), (2, 1, True), (3, 2, False), (2, 4, True)]
LENGTHS = np.array([1, 2, 3, 4, 5])
seeds = st.integers(0, 2**31)


def as_type(scores, dtype):
    return charts.Scores(*(part.astype(dtype) for part in scores))


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("child, stop, inward", SHAPES)
@given(
    seed=seeds, scale=st.sampled_from([0.0, 1.0, 30.0, 1e4]), forbidden=st.sampled_from([0, 0.4])
)
def test_log_and_max_equal_enumeration(backend, child, stop, inward, seed, scale, forbidden):
    scores = random_scores(seed, 5, child, stop, scale, forbidden, batch=(5,))
    options = {"inward": inward, "backend": backend}
    totals = charts.log_partition(scores, LENGTHS, **options)
    counts = charts.marginals(scores, LENGTHS, **options)
    trees = np.asarray(charts.best_tree(scores, LENGTHS, **options))
    for index, length in enumerate(LENGTHS):
        sentence = member(scores, index)
        total, expected = expected_counts(sentence, length, inward)
        assert totals[index] == pytest.approx(total, rel=1e-10, abs=1e-10)
        for found, wanted in zip(member(counts, index), expected, strict=True):
            np.testing.assert_allclose(found, wanted, atol=1e-8)
        if total == -np.inf:
            assert (trees[index] == -1).all()
        else:
            tree = trees[index, :length]
            assert is_projective_tree(tree) and (trees[index, length:] == -1).all()
            best = tree_scores(sentence, length, inward).max()
            assert tree_score(sentence, tree, inward) == pytest.approx(best)


@pytest.mark.parametrize("child, stop, inward", SHAPES[::2] + SHAPES[-1:])
@given(seed=seeds, forbidden=st.sampled_from([0, 0.4]))
def test_count_entropy_and_k_best_equal_enumeration(child, stop, inward, seed, forbidden):
    scores, lengths = random_scores(seed, 4, child, stop, 2.0, forbidden, batch=(4,)), LENGTHS[:4]
    counts = charts.count_trees(scores, lengths, inward=inward)
    entropies = charts.entropy(scores, lengths, inward=inward)
    trees, best = map(np.asarray, charts.k_best_trees(scores, lengths, k=4, inward=inward))
    for index, length in enumerate(lengths):
        weights = tree_scores(member(scores, index), length, inward)
        possible = np.sort(weights[weights > -np.inf])[::-1]
        assert counts[index] == len(possible)
        expected = stats.entropy(special.softmax(possible)) if len(possible) else 0
        assert entropies[index] == pytest.approx(expected, abs=1e-9)
        np.testing.assert_allclose(best[index], [*possible, *[-np.inf] * 4][:4])
        for tree, score in zip(trees[index], possible, strict=False):
            assert tree_score(member(scores, index), tree[:length], inward) == pytest.approx(score)


def test_k_best_trees_differ_among_ties():
    trees, _ = charts.k_best_trees(random_scores(0, 3, scale=0.0), k=7)
    assert sorted(map(tuple, trees.tolist())) == all_trees(3)


@pytest.mark.parametrize("child, stop, inward", [(1, 2, False), (3, 2, True)])
@pytest.mark.slow
def test_samples_follow_the_distribution(child, stop, inward):
    scores = random_scores(1, 5, child, stop, scale=0.4)
    keys = jax.random.split(jax.random.key(0), 20000)
    samples = jax.vmap(lambda key: charts.sample_tree(key, scores, 4, inward=inward))(keys)
    seen = collections.Counter(map(tuple, np.asarray(samples)[:, :4].tolist()))
    expected = len(keys) * special.softmax(tree_scores(scores, 4, inward))
    assert stats.chisquare([seen[tree] for tree in all_trees(4)], expected).pvalue > 0.01


@pytest.mark.parametrize("backend", BACKENDS)
@given(seed=seeds)
def test_mbr_maximises_expected_correct_heads(backend, seed):
    scores = random_scores(seed, 4)
    posterior, trees = special.softmax(tree_scores(scores, 4)), np.array(all_trees(4))
    gains = (trees[:, None] == trees).sum(-1) @ posterior
    found = tuple(charts.mbr_tree(scores, backend=backend).tolist())
    assert gains[all_trees(4).index(found)] == pytest.approx(gains.max())


@pytest.mark.parametrize("backend", BACKENDS)
@given(seed=seeds, scale=st.sampled_from([1.0, 8.0, 1e4]))
def test_padding_and_batch_mates_change_nothing(backend, seed, scale):
    scores = as_type(random_scores(seed, 9, scale=2.0, batch=(20,)), np.float32)
    others = as_type(
        random_scores(seed + 1, 9, scale=scale, forbidden=0.2, batch=(20,)), np.float32
    )
    for mine, theirs in zip(scores, others, strict=True):
        theirs[3] = mine[3]
        theirs[3, 6:] = np.nan
    others.arc[3, :, 6:] = np.inf
    lengths = np.random.default_rng(seed).integers(0, 10, 20)
    lengths[3] = 6
    first = charts.marginals(scores, np.full(20, 6), backend=backend)
    second = charts.marginals(others, lengths, backend=backend)
    for one, other in zip(first, second, strict=True):
        np.testing.assert_array_equal(one[3], other[3])


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.slow
def test_two_hundred_words(backend):
    scores = as_type(random_scores(0, 200, scale=0.0), np.float32)
    trees = math.comb(3 * 200 - 2, 199) // 200
    assert charts.log_partition(scores, backend=backend) == pytest.approx(math.log(trees), rel=1e-5)
    for scale in (1.0, 1e4):
        scores = as_type(random_scores(0, 200, scale=scale), np.float32)
        arcs = charts.marginals(scores, backend=backend).to_arcs()
        np.testing.assert_allclose(arcs.sum(0), 1, atol=1e-4)
        assert jnp.trace(arcs) == pytest.approx(1, abs=1e-4)


@needs_native
@pytest.mark.parametrize("dtype, tolerance", [(np.float32, 2e-4), (np.float64, 1e-9)])
@given(seed=seeds, scale=st.sampled_from([0.1, 3.0, 12.0, 100.0]))
def test_kernel_equals_the_definition_past_its_fast_range(dtype, tolerance, seed, scale):
    scores = as_type(random_scores(seed, 45, 2, 2, scale, 0.1, batch=(3,)), dtype)
    lengths = np.array([45, 17, 30])
    found = charts.marginals(scores, lengths, backend="native")
    wanted = charts.marginals(as_type(scores, np.float64), lengths, backend="jax")
    for one, other in zip(found, wanted, strict=True):
        np.testing.assert_allclose(one, other, atol=tolerance, rtol=tolerance)


@pytest.mark.parametrize("backend", BACKENDS)
def test_first_and_second_derivatives_match_finite_differences(backend):
    def total(scores):
        return charts.log_partition(scores, np.array([3, 2]), backend=backend)

    check_grads(total, (random_scores(0, 3, 2, batch=(2,)),), order=2, modes=["rev"])


@pytest.mark.slow
def test_rematerialisation_changes_nothing():
    scores = random_scores(0, 12, 2)
    plain, saving = (charts.marginals(scores, 11, backend="jax", remat=r) for r in (False, True))
    np.testing.assert_allclose(plain.arc, saving.arc, atol=1e-12)


@pytest.mark.parametrize("backend", BACKENDS)
def test_vmap_and_scan_agree_with_a_batch(backend):
    scores = random_scores(0, 4, batch=(3,))
    gradient = jax.grad(lambda one: charts.log_partition(one, backend=backend))
    wanted = charts.marginals(scores, backend=backend).arc
    np.testing.assert_allclose(jax.vmap(gradient)(scores).arc, wanted)
    np.testing.assert_allclose(jax.lax.map(gradient, scores).arc, wanted)


def test_wrong_shapes_are_refused():
    with pytest.raises(ValueError, match="child valence"):
        charts.log_partition(random_scores(0, 4)._replace(root=np.zeros(3)))


def test_graph_does_not_grow_with_length():
    def size(n):
        gradient = jax.grad(lambda s: charts.log_partition(s, backend="jax", remat=False))
        return jax.jit(gradient).lower(random_scores(0, n)).as_text().count("\n")

    assert size(90) <= size(30)


@pytest.mark.parametrize("inward", [False, True])
def test_lattice_sums_every_tagging_and_tree(inward):
    random, words = np.random.default_rng(0), np.arange(4)
    shapes = [(4, 2), (4, 2, 4, 2, 2), (4, 2, 2, 2), (4, 2, 2, 2)]
    lattice = Lattice(*(random.normal(size=shape) for shape in shapes))
    weights = []
    for tags in map(np.array, itertools.product(range(2), repeat=4)):
        root, stop, go = (part[words, tags] for part in (lattice.root, lattice.stop, lattice.go))
        scores = charts.Scores(root, lattice.arc[words, tags][:, words, tags], stop, go)
        weights.extend(tree_scores(scores, 4, inward))

    def inside(semiring, scores):
        batch = jax.tree.map(lambda part: part[None], scores)
        return eisner.inside(semiring, batch, np.array([4]), inward)[0]

    total = jax.jit(lambda scores: inside(semirings.Log(), scores))
    assert total(lattice) == pytest.approx(special.logsumexp(weights))
    assert inside(semirings.Max(), lattice) == pytest.approx(max(weights))
    check_grads(total, (lattice,), order=1)
    one_tag = lattice._replace(
        stop=lattice.stop + np.log(np.eye(2)[tags] + 1e-300)[..., None, None]
    )
    assert total(one_tag) == pytest.approx(charts.log_partition(scores, inward=inward))


@pytest.mark.parametrize("length", [1, 3, 4])
def test_chain_equals_enumeration(length):
    random = np.random.default_rng(length)
    scores = chain.Chain(*(random.normal(size=shape) for shape in [3, (3, 3), 3, (4, 3)]))
    weights = [
        scores.start[tags[0]]
        + sum(scores.transition[pair] for pair in itertools.pairwise(tags))
        + sum(scores.emission[position] for position in enumerate(tags))
        + scores.end[tags[-1]]
        for tags in itertools.product(range(3), repeat=length)
    ]
    expected = {
        semirings.Log(): special.logsumexp(weights),
        semirings.Max(): max(weights),
        semirings.Count(): 3**length,
        semirings.Entropy(): stats.entropy(special.softmax(weights)),
        semirings.KBest(2): sorted(weights)[:-3:-1],
    }
    for semiring, value in expected.items():
        np.testing.assert_allclose(chain.inside(semiring, scores, length), value)

    def scaled(one):
        return chain.log_partition(one._replace(emission=one.emission[None]), np.array([length]))[0]

    assert scaled(scores) == pytest.approx(special.logsumexp(weights))
    check_grads(jax.jit(scaled), (scores,), order=1)


def test_a_batch_that_runs_in_pieces_has_the_derivatives_of_one_that_does_not(monkeypatch):
    random = np.random.default_rng(0)
    shapes = [(4,), (4, 4, 1), (4, 2, 2), (4, 2, 2)]
    scores = charts.Scores(*(random.normal(size=(19, *shape)) for shape in shapes))
    scores.arc[:, 0, 1] = -np.inf
    change = jax.tree.map(lambda part: random.normal(size=part.shape), scores)
    lengths = np.arange(19) % 5

    def derivatives():
        def total(own):
            return inference.totals(semirings.Log(), own, lengths, False) @ np.arange(19.0)

        return jax.jit(lambda own: jax.jvp(jax.value_and_grad(total), (own,), (change,)))(scores)

    whole = derivatives()
    monkeypatch.setattr(pieces, "_PIECE_WORDS", 8)
    jax.tree.map(lambda a, b: np.testing.assert_allclose(a, b, atol=1e-9), derivatives(), whole)
