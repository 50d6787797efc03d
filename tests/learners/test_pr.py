import cvxpy
import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize

import gi_jax
from gi_jax import evaluation
from gi_jax.learners import pr
from gi_jax.learners.loop import jitted_step
from gi_jax.learners.projection import project
from gi_jax.models import counting, edges
from gi_jax.models.dmv import DMV
from tests.enumeration import all_trees
from tests.models.test_dmv import random_like, tree_events
from tests.support import assert_same_model, encode, logged, tagged

pytestmark = pytest.mark.usefixtures("float64")
numbers = st.one_of(st.sampled_from([0.0, 1.0, -1.0]), st.floats(-50, 50))


@given(
    values=st.lists(numbers, min_size=12, max_size=12),
    groups=st.lists(st.integers(0, 4), min_size=6, max_size=6),
    radius=st.sampled_from([0.0, 0.5, 2.0, 1000.0]),
    guess=st.sampled_from([0.0, 1.0, 99.0]),
)
def test_projection_agrees_with_root_finding(values, groups, radius, guess):
    values, groups = np.reshape(values, (6, 2)), np.array(groups)
    found = np.asarray(jax.jit(project)(values, groups, radius, np.full(5, guess))[0])
    for group in range(5):
        own = values[groups == group]

        def excess(threshold, own=own):
            return np.maximum(own - threshold, 0).sum() - radius - 1e-12

        threshold = optimize.brentq(excess, 0, 51) if excess(0) > 0 else 0
        np.testing.assert_allclose(
            found[groups == group], np.maximum(own - threshold, 0), atol=1e-8
        )


@pytest.mark.parametrize("per_word", [False, True])
def test_e_step_agrees_with_a_convex_solver_over_enumerated_trees(per_word):
    corpus, data = encode(tagged("ABB", "BAAB", "AB"))
    grammar, sigma = random_like(counting.constant_counts(2, 2, 2)), 1.5
    objective, constraints, by_type = 0, [], {}
    for tags in corpus.split(corpus.tags):
        trees = np.array(all_trees(len(tags)))
        scores = [
            sum(getattr(grammar, n)[i] for n, i in tree_events(tags, tags, t, False)) for t in trees
        ]
        q = cvxpy.Variable(len(trees), nonneg=True)
        objective += q @ np.array(scores) + cvxpy.sum(cvxpy.entr(q))
        constraints.append(cvxpy.sum(q) == 1)
        parents = np.append(-1, tags)
        for word, tag in enumerate(tags):
            for head, parent in enumerate(parents):
                used = parents[trees[:, word]] == parent if per_word else trees[:, word] == head
                by_type.setdefault((tag, parent), []).append(q @ used.astype(float))
    penalty = sum(cvxpy.max(cvxpy.hstack(features)) for features in by_type.values())
    expected = cvxpy.Problem(cvxpy.Maximize(objective - sigma * penalty), constraints).solve()
    learner = pr.PR(DMV(), pr.EdgeFeatures.of(corpus, data, "tags", per_word), sigma, 1e-6, 5000)
    _, metrics = jitted_step(learner, learner.init(grammar), data)
    assert metrics["objective"] == pytest.approx(expected, abs=1e-4)
    assert 0 <= metrics["duality_gap"] <= 1e-6


def test_the_papers_figure_4():
    first, second = np.zeros((3, 3)), np.zeros((3, 3))
    first[1, 0], first[2, 0], first[0, 1], first[2, 1] = 0.3, 0.7, 0.4, 0.6
    second[1, 2], second[0, 2], second[0, 1], second[2, 1] = 0.5, 0.5, 0.6, 0.4
    for per_word, expected in [(True, 3.5), (False, 3.2)]:
        found = evaluation.ambiguity(
            tagged("NVV", "VAN"), [first, second], per_word=per_word, root=False
        )
        assert found == pytest.approx(expected)


def test_sigma_zero_is_em(sample):
    em, log = logged(sample, method="em", iterations=4)
    model, own_log = logged(sample, method="pr-s", sigma=0, iterations=4)
    assert_same_model(model, em, 1e-9)
    assert own_log[-1]["neg_log_likelihood"] == pytest.approx(log[-1]["neg_log_likelihood"])


def test_a_larger_sigma_lowers_ambiguity_and_the_objective_holds(sample):
    measures = []
    for sigma in (0, 2, 10):
        model, log = logged(sample, method="pr-s", sigma=sigma, iterations=20)
        measures.append(evaluation.ambiguity(sample, gi_jax.arc_posteriors(model, sample)))
        for before, after in zip(log, log[1:], strict=False):
            assert after["objective"] >= before["objective"] - before["duality_gap"] - 1e-8
    assert measures[0] > measures[1] > measures[2]
    assert log[-1]["objective"] < -log[-1]["neg_log_likelihood"]


def test_edge_types():
    corpus, _ = encode([gi_jax.Sentence.of(["x", "y", "z"], ["A", "B", "A"])])
    counts = {
        name: len(set(types(corpus, *edges.all_edges(corpus))))
        for name, types in edges.BY_NAME.items()
    }
    assert counts == {"tags": 5, "directed-tags": 8, "word-tag": 8, "words": 9}


def test_own_edge_types_a_chosen_sigma_and_an_unconverged_dual_are_reported(sample, caplog):
    caplog.set_level("INFO")

    def by_length(corpus, heads, dependents):
        return np.where(heads < 0, 0, abs(heads - dependents))

    model = gi_jax.train(
        sample, method="pr-as", edge_types=by_length, iterations=1, dual_steps=5, dual_tolerance=0
    )
    assert model.settings["sigma"] == pytest.approx(120 * model.training["words"] / 37000)
    assert "Chose sigma" in caplog.text and "did not converge" in caplog.text
