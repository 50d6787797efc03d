"""Values from Gillenwater et al.'s own program and from independent implementations, on UD 1.4."""

import functools
import re

import jax
import numpy as np
import pytest

import gi_jax
from gi_jax import evaluation
from tests.support import assert_never_falls, assert_valid, directed, logged, with_heads

pytestmark = pytest.mark.slow
E22 = {"child_valence": 2, "stop_valence": 2, "backoff": 1 / 3}
E33 = {"child_valence": 3, "stop_valence": 3, "backoff": 1 / 3}
TARGETS = ["pt", "tr", "bg", "ja", "el", "sv", "es", "sl", "nl", "da"]


@pytest.fixture(scope="module", autouse=True)
def optimised():
    """Unlike the other tests, these run for long enough to repay the compiler's work."""
    jax.config.update("jax_disable_most_optimizations", False)
    yield
    jax.config.update("jax_disable_most_optimizations", True)


@pytest.fixture(scope="module")
def treebank(ud1):
    return functools.cache(lambda name: list(gi_jax.read(ud1(name))))


@pytest.mark.parametrize(
    "language, method, settings, likelihoods, accuracies",
    [
        ("da", "em", {}, [28513.54, 27560.87, 27093.93, 26736.89], [43.12, 54.87]),
        ("da", "em", E22, [28513.54, 27545.41, 27086.93, 26737.46], [40.99, 55.41]),
        ("da", "em", E33, [28513.54, 27540.38, 27086.48, 26748.54], [42.19, 56.88]),
        (
            "da",
            "em",
            E33 | {"backoff_form": "interpolate"},
            [28513.54, 28981.31, 28882.14, 28689.51],
            [],
        ),
        ("da", "vb", {}, [28513.54, 27785.10, 27307.10, 26935.38], [43.52, 55.54]),
        ("da", "supervised", {}, [], [77.04, 81.04]),
        ("sv", "em", {}, [28002.51, 27016.32, 26444.96, 25972.92], [46.21, 53.79]),
        ("sv", "em", E22, [], [50.73, 57.73]),
        ("sv", "em", E33, [], [50.37, 57.55]),
        ("sv", "vb", {}, [], [47.78, 54.67]),
        ("sv", "supervised", {}, [], [70.28, 75.04]),
        ("en", "em", {}, [74775.17, 72137.36, 70953.23, 70032.26], []),
    ],
)
def test_likelihoods_and_accuracies(treebank, language, method, settings, likelihoods, accuracies):
    model, log = logged(treebank(f"{language}-train"), method=method, max_length=10, **settings)
    found = [record["neg_log_likelihood"] for record in log]
    assert found[: len(likelihoods)] == pytest.approx(likelihoods, abs=0.02)
    if log and not settings:
        assert_never_falls([record["objective"] for record in log])
    if accuracies:
        gold = treebank(f"{language}-test")
        scores = gi_jax.evaluate(gold, gi_jax.parse(model, gold, decoder="viterbi"), max_length=10)
        assert [scores["directed"], scores["undirected"]] == pytest.approx(accuracies, abs=0.5)


@pytest.mark.parametrize(
    "language, method, dual, accuracy",
    [
        ("da", "pr-s", -30728.0, 49.5),
        ("da", "pr-as", -30970.9, 49.7),
        ("sv", "pr-s", -29592.6, 50.9),
        ("sv", "pr-as", -29790.5, 50.5),
    ],
)
def test_posterior_regularisation(treebank, language, method, dual, accuracy):
    text = treebank(f"{language}-train")
    model, log = logged(text, method=method, max_length=10, sigma=30)
    assert log[0]["objective"] == pytest.approx(dual, abs=1)
    assert directed(model, treebank(f"{language}-test"), 10) == pytest.approx(accuracy, abs=2)
    models = model, gi_jax.train(text, method="em", max_length=10)
    short = [sentence for sentence in text if len(sentence) <= 10]
    sparse, dense = (evaluation.ambiguity(short, gi_jax.arc_posteriors(m, short)) for m in models)
    assert sparse < dense


@pytest.fixture(scope="module")
def helpers(treebank):
    return [treebank(f"{language}-train") for language in ("cs", "de", "en", "it")]


@pytest.mark.parametrize(
    "method, guided, least",
    [("mixture", True, [59, 56]), ("rules", False, [64, 61]), ("rules", True, [67, 64])],
)
def test_mean_accuracy_over_the_ten_targets(treebank, helpers, method, guided, least):
    shape = {"child_valence": 2, "order": "outward"} if method == "rules" else {}
    models = [gi_jax.train(own, method="supervised", **shape) for own in helpers] if guided else []
    scores = []
    for language in TARGETS:
        model = gi_jax.train(
            treebank(f"{language}-train"), method=method, helpers=models, max_length=15
        )
        gold = treebank(f"{language}-test")
        parsed = list(gi_jax.parse(model, gold))
        scores.append([gi_jax.evaluate(gold, parsed, max_length=n)["directed"] for n in (15, 40)])
    assert (np.mean(scores, 0) >= least).all()
    assert method != "rules" or np.min(scores) >= 50


def test_corrected_trees_take_the_rules_past_the_supervised_dmv(treebank):
    full, gold = treebank("el-train"), treebank("el-test")
    text = full[:200] + with_heads(full[200:], lambda s: "_" * len(s))
    corrected = gi_jax.train(text, method="rules", known_heads=True)
    assert directed(corrected, gold) > directed(gi_jax.train(full, method="supervised"), gold) + 5


@pytest.mark.parametrize("name", ["en_ewt", "da_ddt"])
def test_current_treebanks_come_back_whole_and_the_official_scorer_agrees(shared, tmp_path, name):
    from udtools import udeval

    gold, out = shared / f"treebanks/ud2/{name}-test.conllu", tmp_path / "parsed.conllu"
    gi_jax.write(gi_jax.parse(gi_jax.train(shared / f"treebanks/ud2/{name}-dev.conllu"), gold), out)
    before, after = ([line.split("\t") for line in p.read_text().split("\n")] for p in (gold, out))
    before = [row for row in before if not re.fullmatch(r"\d+\.\d+", row[0])]  # Empty nodes.
    assert [row[:6] + row[9:] for row in after] == [row[:6] + row[9:] for row in before]
    official = udeval.evaluate(*(udeval.load_conllu_file(str(path)) for path in (gold, out)))
    scores = gi_jax.evaluate(gold, out, punctuation=True)
    assert [scores["directed"], scores["labelled"]] == pytest.approx(
        [100 * official[name].f1 for name in ("UAS", "LAS")]
    )
    assert_valid(out)
    assert gi_jax.evaluate(gold, out)["directed"] > 50


def test_em_and_lbfgs_reach_the_same_mixture_likelihood_on_real_text(treebank, helpers):
    settings = {"method": "mixture", "helpers": helpers, "max_length": 10}
    logs = [logged(treebank("el-train"), mixing=name, **settings)[1] for name in ("em", "lbfgs")]
    assert logs[0][-1]["neg_log_likelihood"] == pytest.approx(
        logs[1][-1]["neg_log_likelihood"], abs=1
    )
