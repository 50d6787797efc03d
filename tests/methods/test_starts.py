"""Search over starts, and starting from a model."""

import jax
import pytest

import gi_jax
from gi_jax import InputError, data, learners, models
from gi_jax.methods import restarts
from gi_jax.methods.table import configure
from tests.support import assert_same_model, directed, logged, tagged, with_heads


@pytest.mark.usefixtures("float64")
def test_halving_keeps_what_the_same_runs_keep_alone(sample):
    corpus, learner = data.encode(sample, max_length=5), learners.EM(models.DMV())
    batches = data.batch(corpus)
    starts = models.random_starts(jax.random.key(0), models.uniform(corpus), 7)
    runs = [
        learners.fit(learner, jax.tree.map(lambda t, i=i: t[i], starts), batches, 13).objectives
        for i in range(7)
    ]
    alive = range(7)
    for done, kept in ((2, 4), (6, 2), (13, 1)):
        promise = [run[done - 1] + 4 * (run[done - 1] - run[done - 2]) for run in runs]
        alive = sorted(alive, key=promise.__getitem__, reverse=True)[:kept]
    search = learners.Halving(learner, 7, first_iterations=2, keep=0.5)
    stage = learners.fit(search, search.init(starts), batches, search.rounds)
    assert stage.objective == pytest.approx(runs[alive[0]][-1])
    assert (
        learners.log_likelihood(learner.model, search.parameters(stage.state), batches)
        > stage.objective
    )


def test_the_defaults_search_and_the_pool_flags_keep_their_meaning():
    def chosen(**settings):
        method = configure(settings)
        return method.search, getattr(method, "pools", None)

    for method in ("evg", "l-evg", "tsg", "neural"):
        assert chosen(method=method) == (1700, None)
        assert chosen(method=method, start="harmonic") == (None, None)
    assert chosen(method="evg", pools=5) == (None, 5) and chosen(method="em") == (None, None)
    assert chosen(method="evg", pool_size=4) == (None, 3)
    with pytest.raises(InputError, match="Give one"):
        chosen(method="evg", pools=5, search=9)


def test_the_search_reads_no_gold_and_resumes_to_the_same_model(sample, tmp_path):
    settings = {"method": "evg", "search": 8, "iterations": 2, "max_length": 5}

    def break_off(record):
        if record["iteration"] == 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        gi_jax.train(sample, out=tmp_path / "m", log=break_off, checkpoint_seconds=0, **settings)
    resumed, log = logged(sample, out=tmp_path / "m", resume=True, **settings)
    assert (log[0]["stage"], log[0]["iteration"]) == ("search", 1)
    assert_same_model(resumed, gi_jax.train(with_heads(sample, lambda s: "_" * len(s)), **settings))


def test_a_large_corpus_is_searched_on_a_sample(sample, monkeypatch):
    monkeypatch.setattr(restarts, "_SEARCHED_CELLS", 600)
    _, log = logged(sample, method="vb", search=2, iterations=1)
    assert [record["stage"] for record in log] == ["search", "vb"]
    assert log[0]["objective"] > log[1]["objective"] / 3


def test_em_from_its_own_model_carries_on(sample):
    _, whole = logged(sample, method="em", iterations=4)
    _, rest = logged(
        sample, method="em", iterations=1, start=gi_jax.train(sample, method="em", iterations=3)
    )
    assert rest[0]["objective"] == pytest.approx(whole[3]["objective"], abs=2)


@pytest.mark.parametrize("method", ["em", "pr-s", "evg", "l-evg", "tsg", "neural"])
@pytest.mark.slow
def test_any_method_starts_from_a_model_of_another_shape(sample, parser, method):
    assert directed(gi_jax.train(sample, method=method, start=parser, iterations=1), sample) > 85


def test_the_guide_and_a_tsg_start_a_dmv(sample, guide, parser):
    fragments = gi_jax.train(sample, method="tsg", start=parser, iterations=1)
    for start in (guide, fragments):
        assert directed(gi_jax.train(sample, method="em", start=start, iterations=0), sample) > 85


def test_a_start_with_other_tags_or_no_file_is_refused(parser):
    with pytest.raises(InputError, match="tags that the --start model does not: A, B"):
        gi_jax.train(tagged("AB"), method="em", start=parser)
    with pytest.raises(InputError, match="Did you mean harmonic"):
        gi_jax.train(tagged("AB"), method="em", start="harmonik")
