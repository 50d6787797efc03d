"""The core as a researcher uses it: through public names alone."""

import jax
import numpy as np
import optax
import pytest

import gi_jax
from gi_jax import InputError, Sentence, data, learners, models
from tests.support import ROOT, assert_same_model, tagged

DANISH = [28513.54, 27560.87, 27093.93, 26736.89]


def test_the_plain_loop_and_scan_inside_vmap_give_the_reference_likelihoods(ud1):
    corpus = gi_jax.data.encode(ud1("da-train"), max_length=10)
    batches = gi_jax.data.batch(corpus)
    learner = gi_jax.learners.EM(gi_jax.models.DMV())
    start = state = learner.init(gi_jax.models.harmonic(corpus))
    step, found = jax.jit(learner.step), []
    for _ in range(4):
        state, metrics = step(state, batches)
        found.append(metrics["neg_log_likelihood"])
    assert found == pytest.approx(DANISH, abs=0.05)

    def run(first):
        return jax.lax.scan(lambda own, _: learner.step(own, batches), first, length=4)[1]

    both = jax.vmap(run)(jax.tree.map(lambda table: np.stack([table, table]), start))
    np.testing.assert_allclose(both["neg_log_likelihood"], [DANISH] * 2, atol=0.05)


@pytest.mark.usefixtures("float64")
@pytest.mark.slow
def test_two_steps_have_the_derivative_of_finite_differences():
    corpus = data.encode(tagged("ABA", "BC"))  # Some events never happen, and get log 0.
    batches, learner, start = data.batch(corpus), learners.EM(models.DMV()), models.harmonic(corpus)

    def after_a_step(grammar):
        return learner.step(learner.step(grammar, batches)[0], batches)[1]["objective"]

    random = np.random.default_rng(0)
    way = jax.tree.map(lambda table: random.normal(size=table.shape), start)
    ends = [jax.jit(after_a_step)(optax.tree.add_scale(start, own, way)) for own in (1e-6, -1e-6)]
    slope = optax.tree.vdot(jax.jit(jax.grad(after_a_step))(start), way)
    assert slope == pytest.approx(float(ends[0] - ends[1]) / 2e-6, rel=1e-5)


@pytest.mark.usefixtures("float64")
def test_a_researchers_result_is_the_built_in_methods_model(sample, tmp_path):
    corpus, learner = data.encode(sample), learners.EM(models.DMV(inward=True))
    stage = learners.fit(learner, models.harmonic(corpus), data.batch(corpus), 3)
    gi_jax.Model.of(learner.model, stage.state, corpus, stage).save(tmp_path / "m")
    assert_same_model(gi_jax.load(tmp_path / "m"), gi_jax.train(sample, method="em", iterations=3))
    curve = gi_jax.plots.learning_curves({"mine": tmp_path / "m"}).axes[0].lines[0]
    assert tuple(curve.get_ydata()) == stage.objectives
    assert gi_jax.plots.grammar(tmp_path / "m").axes
    with pytest.raises(InputError, match="do not fit"):
        gi_jax.Model.of(learner.model, stage.state, data.encode(tagged("AB")))


@pytest.mark.parametrize("features", [False, True])
def test_a_researchers_hmm_tags(sample, features):
    corpus = data.encode(sample, tags=None)
    model = models.FeatureHMM.of(corpus.word_names) if features else models.HMM()
    learner = learners.LBFGS(model, 0.1) if features else learners.EM(model)
    state = learner.init(model.init(len(corpus.word_names), 8))
    stage = learners.fit(learner, state, data.batch(corpus, symbols=corpus.words), 30)
    tagger = gi_jax.Model.of(model, learner.parameters(stage.state), corpus)
    assert gi_jax.evaluate(sample, gi_jax.tag(tagger, sample))["many_to_one"] > 45


class Climber:
    """A learner that is no pytree, and whose state may gain a field."""

    def step(self, state, batches):
        return state | {"height": state["height"] + 1}, {"objective": state["height"]}


def test_a_checkpoint_finds_its_leaves_by_name(tmp_path):
    def climb(state, iterations):
        observers = [gi_jax.Checkpoint(tmp_path / "c")]
        return learners.fit(Climber(), state, data.Batches(()), iterations, observers=observers)

    climb({"height": 0.0}, 2)
    stage = climb({"added": 7.0, "height": -5.0}, 3)
    assert stage.objectives == (0, 1, 2) and stage.state == {"added": 7, "height": 3}


@pytest.mark.parametrize("decoder", ["mbr", "viterbi"])
@pytest.mark.parametrize("known, count", [([2, 0, 2], 1), ([3, 4, 0, 3], 1), ([None, 0, 2], 1)])
@pytest.mark.slow
def test_k_best_with_known_heads_lists_only_trees_that_keep_them(parser, decoder, known, count):
    sentence = Sentence.of(list("abcd")[: len(known)], ["NOUN"] * len(known), known)
    found = list(gi_jax.parse(parser, sentence, k_best=3, known_heads=True, decoder=decoder))
    assert len(found) == count
    assert all(given in (None, own) for given, own in zip(known, found[0].heads, strict=True))


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda m, text: gi_jax.parse("missing.model", text), "missing.model: cannot read"),
        (lambda m, text: gi_jax.tag("missing.model", text), "missing.model: cannot read"),
        (lambda m, text: gi_jax.parse(m, "missing.txt"), "missing.txt: cannot read"),
        (lambda m, text: gi_jax.parse(m, [ROOT / "LICENSE", "no.txt"]), "no.txt: cannot read"),
        (lambda m, text: gi_jax.read("missing.txt"), "missing.txt: cannot read"),
        (lambda m, text: gi_jax.parse(m, text, decoder="best"), "unknown decoder"),
        (lambda m, text: gi_jax.parse(m, text, backend="gpu"), "unknown backend"),
        (lambda m, text: gi_jax.parse(text, m), "expected a model"),
        (lambda m, text: gi_jax.parse(m, [("birds", "NOUN"), ("sing", "VERB")]), r"write \[\[\("),
        (lambda m, text: gi_jax.parse(m, [["birds", "NOUN"]]), r"write \[\[\("),
        (lambda m, text: gi_jax.train([("birds", "NNS", 2)]), r"write \[\[\("),
        (lambda m, text: gi_jax.parse(m, ["birds", "sing"]), "a list in a list"),
    ],
)
def test_a_mistake_raises_at_the_call(parser, sample, call, message):
    with pytest.raises(InputError, match=message):
        call(parser, sample)
