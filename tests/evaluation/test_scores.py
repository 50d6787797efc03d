import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from sklearn.metrics import v_measure_score

import gi_jax
from gi_jax import Sentence, evaluation
from gi_jax.evaluation import attachment, weights
from tests.support import tagged

WORDS, TAGS = ["we", "saw", "a", "fox", "."], ["PRON", "VERB", "DET", "NOUN", "PUNCT"]
GOLD = [Sentence.of(WORDS, TAGS, [2, 0, 4, 2, 2])]
FLIPPED = [Sentence.of(WORDS, TAGS, [2, 0, 2, 3, 1])]


def test_a_flipped_edge_by_each_measure():
    scores = gi_jax.evaluate(GOLD, FLIPPED)
    assert [scores[name] for name in ("directed", "undirected", "ned", "words")] == [50, 75, 100, 4]
    assert scores["baselines"]["left_branching"]["directed"] == 50
    assert scores["baselines"]["right_branching"]["directed"] == 0
    assert gi_jax.evaluate(GOLD, FLIPPED, punctuation=True, max_length=4)["directed"] == 40


def test_breakdowns():
    comparison = evaluation.compare(GOLD, FLIPPED)
    error = {
        "child": "DET",
        "predicted_parent": "VERB",
        "true_parent": "NOUN",
        "errors": 1,
        "accuracy": 0,
    }
    assert evaluation.commonest_errors(comparison)[0] == error
    assert evaluation.accuracy_by_length(comparison) == [{"length": 4, "words": 4, "directed": 50}]
    assert {"tag": "PRON", "words": 1, "directed": 100} in evaluation.accuracy_by_tag(comparison)
    assert evaluation.arcs_by_length(comparison)[0] == {
        "length": 1,
        "precision": pytest.approx(100 / 3),
        "recall": 50,
    }
    assert evaluation.ambiguity(GOLD * 2) == 4


def tag_scores(gold, predicted):
    return gi_jax.evaluate(
        *([Sentence.of(["w"] * len(tags), list(tags))] for tags in (gold, predicted))
    )


def test_optimal_matching_beats_greedy():
    scores = tag_scores("AAAAABBCCC", "PPPQQPPCCC")
    assert [
        scores[k] for k in ("tag_accuracy", "one_to_one", "one_to_one_greedy", "many_to_one")
    ] == [30, 70, 60, 80]
    assert "directed" not in scores


@given(
    st.lists(st.tuples(st.sampled_from("ABC"), st.sampled_from("PQRS")), min_size=1, max_size=20)
)
def test_v_measure_agrees_with_scikit_learn(pairs):
    gold, predicted = zip(*pairs, strict=True)
    assert tag_scores(gold, predicted)["v_measure"] == pytest.approx(
        100 * v_measure_score(gold, predicted), abs=1e-9
    )


def test_bootstrap_agrees_with_a_t_test():
    differences = np.random.default_rng(0).integers(-3, 4, 2000) + (np.arange(2000) < 120)
    assert attachment.bootstrap(differences) == pytest.approx(
        stats.ttest_1samp(differences, 0).pvalue, abs=0.02
    )
    comparison = evaluation.compare(GOLD, FLIPPED)
    assert evaluation.paired_bootstrap(comparison, comparison) == 1


def test_principal_components_keep_distances_in_a_plane():
    points = weights.principal_components(
        [{"a": [0, 0]}, {"a": [3, 0]}, {"a": [0, 4], "b": [9, 9]}]
    )
    assert np.linalg.norm(points[1] - points[2]) == pytest.approx(5)


@pytest.mark.parametrize(
    "predicted, options, message",
    [
        (GOLD * 2, {}, "gold data ends before sentence 2"),
        (tagged("AB"), {}, "has 'a' where"),
        (GOLD, {"max_length": 2}, "no sentence to score"),
        ([Sentence.of(WORDS)], {}, "nothing to score"),
    ],
)
def test_what_cannot_be_scored_is_refused(predicted, options, message):
    with pytest.raises(gi_jax.InputError, match=message):
        gi_jax.evaluate(GOLD, predicted, **options)
