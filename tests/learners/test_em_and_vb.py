import jax
import numpy as np
import pytest
from scipy import special

import gi_jax
from gi_jax.data import Batches, batches
from gi_jax.learners import fit, log_likelihood
from gi_jax.learners.gradient import LBFGS
from gi_jax.learners.loop import jitted_step
from gi_jax.learners.restarts import Pool
from gi_jax.learners.vb import VB
from gi_jax.models import counting, evg
from gi_jax.models.dmv import DMV, Grammar
from tests.enumeration import all_trees
from tests.models.test_dmv import random_like, tree_events
from tests.support import assert_never_falls, assert_same_model, directed, encode, logged, tagged


@pytest.mark.parametrize(
    "settings",
    [
        {"method": "em"},
        {"method": "em", "start": "uniform", "rules": "universal"},
        {"method": "viterbi-em", "start": "random"},
        {"method": "vb", "alpha": 0.1},
        {"method": "evg", "smoothing": "skip-valence", "start": "harmonic"},
        {"method": "l-evg", "cutoff": 5, "start": "harmonic"},
        {"method": "hmm", "features": False},
        {"method": "hmm"},
    ],
    ids=str,
)
def test_the_objective_never_falls(sample, settings):
    _, log = logged(sample, iterations=25, **settings)
    assert_never_falls([record["objective"] for record in log])
    assert log[-1]["objective"] > log[0]["objective"] + 10


def test_the_logged_likelihood_ignores_rules(sample):
    plain, biased = (
        logged(sample, method="em", iterations=1, rules=rules)[1][0] for rules in ((), "universal")
    )
    assert biased["neg_log_likelihood"] == pytest.approx(plain["neg_log_likelihood"])
    assert biased["objective"] != pytest.approx(plain["objective"])


@pytest.mark.usefixtures("float64")
@pytest.mark.parametrize("tags, tight", [("A", True), ("ABA", False)])
def test_the_free_energy_bounds_the_enumerated_evidence(tags, tight):
    corpus, data = encode(tagged(tags))
    template, evidence = counting.constant_counts(len(corpus.tag_names), 2, 2), []
    for tree in all_trees(len(tags)):
        counts = jax.tree.map(np.copy, template)
        for name, index in tree_events(corpus.tags, corpus.tags, tree, False):
            getattr(counts, name)[index] += 1
        terms = [
            special.gammaln(c).sum(-1) - special.gammaln(c.sum(-1)) + special.gammaln(c.shape[-1])
            for c in jax.tree.leaves(counts)
        ]
        evidence.append(sum(term.sum() for term in terms))
    learner = VB(DMV())
    stage = fit(learner, learner.init(random_like(template)), data, 30)
    slack = special.logsumexp(evidence) - stage.objective
    assert -1e-9 < slack < (1e-9 if tight else np.log(len(evidence)) + 1)


@pytest.mark.usefixtures("float64")
def test_a_pool_gives_what_its_members_give_alone(sample):
    corpus, data = encode(sample)
    template = evg.smooth_children(
        counting.constant_counts(len(corpus.tag_names), 2, 2), "skip-head"
    )
    starts, learner = (
        [random_like(template, seed) for seed in range(3)],
        VB(DMV()),
    )
    pool = Pool(learner)
    compiled = jitted_step._cache_size()
    state = fit(pool, pool.init(jax.tree.map(lambda *t: np.stack(t), *starts)), data, 4).state
    assert jitted_step._cache_size() == compiled + 1
    for index, start in enumerate(starts):
        stage = fit(learner, learner.init(start), data, 4)
        assert state.objectives[index] == pytest.approx(stage.objective)
        np.testing.assert_allclose(
            state.members.weights.child.specific[index], stage.state.weights.child.specific
        )
    np.testing.assert_array_equal(
        pool.best(state).weights.root, state.members.weights.root[state.objectives.argmax()]
    )


def test_the_seed_decides_the_model(sample):
    settings = {"method": "em", "pools": 2, "pool_size": 2, "pool_iterations": 2, "iterations": 2}
    first, again, other = (gi_jax.train(sample, seed=seed, **settings) for seed in (1, 1, 2))
    assert_same_model(first, again)
    assert not np.allclose(first.parameters["0/root"], other.parameters["0/root"])


@pytest.mark.slow
def test_evg_recovers_an_evgs_trees_better_than_the_dmv():
    # The nearest dependent is one of two tags, and all later ones are a third. A DMV can only
    # keep that order by hanging the later ones from the nearest.
    tags = ["A", "B", "C", "D", "V"]
    child, go = np.full((5, 2, 2, 5), 1e-4), np.full((5, 2, 2), 1e-3)
    child[4, 0, 0, :2] = child[4, 0, 1, 2] = child[4, 1, 0, 2:4] = child[4, 1, 1, 0] = 1
    go[4] = [0.7, 0.6]
    tables = np.eye(5)[4] + 1e-4, child, np.stack([1 - go, go], -1)
    grammar = Grammar(*(np.log(t / t.sum(-1, keepdims=True)) for t in tables))
    source = gi_jax.Model.of(DMV(), grammar, gi_jax.data.encode(tagged("".join(tags))))
    text = gi_jax.generate(source, 400, max_length=10)
    rich, plain = (
        gi_jax.train(text, method="evg", pools=2, child_valence=valence) for valence in (2, 1)
    )
    assert directed(rich, text) > directed(plain, text) + 5


def test_stepwise_em_gains_more_in_a_pass(sample):
    batch, online = (
        logged(sample, method="em", iterations=3, batch_size=size)[1] for size in (None, 10)
    )
    assert online[0]["neg_log_likelihood"] == pytest.approx(batch[0]["neg_log_likelihood"])
    assert online[1]["neg_log_likelihood"] < batch[1]["neg_log_likelihood"]


@pytest.mark.slow
def test_batching_back_end_and_precision_do_not_change_the_model(sample, monkeypatch):
    whole = gi_jax.train(sample, method="em", iterations=5)
    monkeypatch.setattr(batches, "_JAX_CELLS", 4000)
    assert_same_model(gi_jax.train(sample, method="em", iterations=5, backend="jax"), whole, 1e-9)
    assert_same_model(
        gi_jax.train(sample, method="em", iterations=5, precision="float32"), whole, 1e-4
    )


@pytest.mark.usefixtures("float64")
def test_a_failed_line_search_is_reported_and_keeps_the_last_point(monkeypatch, caplog):
    @jax.custom_jvp
    def misleading(x):
        return -abs(x).sum()

    misleading.defjvp(lambda x, t: (misleading(*x), 1e9 * t[0].sum()))
    monkeypatch.setattr(
        "gi_jax.learners.gradient.log_likelihood", lambda _, x, data: 1e9 * misleading(x)
    )
    learner = LBFGS(None)
    state = fit(learner, learner.init(np.zeros(2)), Batches(()), 5).state
    assert "line search failed in iteration 0" in caplog.text and (state.weights == 0).all()


@pytest.mark.usefixtures("float64")
@pytest.mark.slow
def test_pools_take_any_learner():
    _, data = encode(tagged("ABA", "BB"))
    starts = [random_like(counting.constant_counts(2, 1, 2), seed) for seed in range(2)]
    pool = Pool(LBFGS(DMV(), softmax=True))
    stage = fit(pool, pool.init(jax.tree.map(lambda *t: np.stack(t), *starts)), data, 4)
    assert_never_falls(stage.objectives)
    assert log_likelihood(DMV(), pool.parameters(stage.state), data) > stage.objective
