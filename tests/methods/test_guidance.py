import functools

import numpy as np
import pytest

import gi_jax
from gi_jax import InputError, Sentence
from gi_jax.storage.model_file import mixture_of
from tests.support import assert_same_model, directed, logged, tagged, untagged, with_heads

by_rules = functools.partial(gi_jax.train, method="rules")


def mirrored(sentences):
    return [
        Sentence.of(s.words[::-1], s.tags[::-1], [h and len(s) + 1 - h for h in s.heads[::-1]])
        for s in sentences
    ]


def renamed(sentences):
    return [
        s.with_column(3, [tag if tag == "PUNCT" else f"{tag}-fine" for tag in s.tags])
        for s in sentences
    ]


@pytest.mark.slow
def test_em_and_lbfgs_agree_and_find_the_helper_that_made_the_text(sample, parser):
    text, helpers = gi_jax.generate(parser, 500, max_length=10), [mirrored(sample), parser]
    runs = [
        logged(text, method="mixture", helpers=helpers, mixing=m, iterations=3000, tolerance=1e-10)
        for m in ("em", "lbfgs")
    ]
    first, second = (log[-1]["neg_log_likelihood"] for _, log in runs)
    assert first == pytest.approx(second, abs=0.5)
    for model, _ in runs:
        by_context = mixture_of(model).by_context()
        assert (
            min(
                by_context[f"child {head} 0"][1]
                for head in ("NOUN left", "VERB left", "VERB right")
            )
            > 0.9
        )
    assert "Mixture weights" in gi_jax.inspect(runs[0][0])
    assert "Principal components" in gi_jax.inspect(runs[0][0], runs[1][0])


def test_a_helper_model_equals_its_treebank(sample, parser):
    models = [
        gi_jax.train(sample, method="mixture", mixing="uniform", helpers=[h])
        for h in (sample, parser)
    ]
    assert_same_model(*models, 1e-12)


def test_a_map_lets_helpers_start_a_grammar_over_fine_tags(sample):
    fine, tag_map = renamed(sample), {f"{tag}-fine": tag for s in sample for tag in s.tags}
    with pytest.raises(InputError, match="do not match.*--tag_map"):
        gi_jax.train(fine, method="mixture", helpers=[sample])
    model = gi_jax.train(
        fine, method="mixture", helpers=[sample], tag_map=tag_map, em_iterations=1, iterations=2
    )
    assert "NOUN-fine" in model.vocabulary["tags"] and directed(model, fine) > 85
    twelve = gi_jax.train(
        sample, method="mixture", helpers=[sample], mixing="uniform", coarse_tags="twelve"
    )
    assert "AUX" not in twelve.vocabulary["coarse_tags"] and "AUX" in twelve.vocabulary["tags"]


def test_a_dictionary_tagger_tags_seen_and_unseen_words(sample, tagger):
    assert gi_jax.evaluate(sample, gi_jax.tag(tagger, untagged(sample)))["tag_accuracy"] > 97
    (found,) = gi_jax.tag(tagger, [["The", "zebra", "galloped", "."]])
    assert found.tags == ["DET", "NOUN", "VERB", "PUNCT"]
    with pytest.raises(InputError, match="dictionary has tags.*NUON"):
        gi_jax.train(sample, method="hmm", dictionary={"cat": ["NUON"]})


@pytest.mark.parametrize("joint", [False, True])
@pytest.mark.slow
def test_words_to_trees(sample, tagger, joint):
    short = [sentence for sentence in sample if len(sentence) <= 6]
    model = gi_jax.train(
        untagged(short),
        method="mixture",
        helpers=[sample],
        tagger=tagger,
        joint=joint,
        iterations=2,
    )
    for decoder in ("mbr", "viterbi"):
        scores = gi_jax.evaluate(short, gi_jax.parse(model, untagged(short), decoder=decoder))
        assert scores["directed"] > 85 and scores["tag_accuracy"] > 95


@pytest.mark.slow
def test_a_lattice_of_one_tag_is_the_pipeline(sample, tagger):
    settings = {"method": "em", "tagger": tagger, "iterations": 2, "max_length": 4}
    assert_same_model(
        gi_jax.train(sample, joint=True, lattice_tags=1, **settings),
        gi_jax.train(sample, **settings),
        1e-8,
    )


@pytest.mark.parametrize("method", ["auto", "rules", "em", "tsg"])
def test_the_model_is_identical_with_heads_present_blanked_or_shuffled(
    sample, tmp_path, cli, method
):
    random, files = np.random.default_rng(0), []
    for change in (lambda heads: heads, lambda heads: "_" * len(heads), random.permutation):
        gi_jax.write(
            with_heads(sample, lambda s, change=change: list(map(str, change(s.heads)))),
            tmp_path / "text",
        )
        assert (
            cli(
                "train",
                method=method,
                data=tmp_path / "text",
                out=tmp_path / "m",
                iterations=3,
                search=2,
            )[0]
            == 0
        )
        files.append((tmp_path / "m").read_bytes())
    assert files[0] == files[1] == files[2]


def test_rules_beat_em_and_are_not_misled_by_another_word_order(sample):
    alone = directed(by_rules(sample), sample)
    assert alone > 85 > 75 > directed(gi_jax.train(sample, method="em"), sample)
    assert directed(by_rules(sample, helpers=[mirrored(sample)]), sample) >= alone - 1


def test_rules_use_a_map_or_say_that_they_fall_back(sample, caplog):
    fine, tag_map = renamed(sample), {f"{tag}-fine": tag for s in sample for tag in s.tags}
    assert directed(by_rules(fine, tag_map=tag_map), fine) == directed(by_rules(sample), sample)
    assert not caplog.text
    assert directed(by_rules(fine), fine) > 35
    assert "not universal" in caplog.text


def test_rules_tag_first_when_they_have_helpers(sample):
    with pytest.raises(InputError, match="no UPOS tags"):
        by_rules(untagged(sample))
    model = by_rules(untagged(sample), helpers=[sample])
    scores = gi_jax.evaluate(sample, gi_jax.parse(model, untagged(sample)))
    assert scores["tag_accuracy"] > 50
    assert scores["directed"] > scores["baselines"]["left_branching"]["directed"]


def test_a_few_corrected_trees_improve_the_rest(sample):
    text = sample[:10] + with_heads(sample[10:], lambda s: "_" * len(s))
    without, helped = (
        gi_jax.train(text, method="em", known_heads=known) for known in (False, True)
    )
    assert directed(helped, sample[10:]) > 85 > 75 > directed(without, sample[10:])


def test_rules_decide_what_likelihood_cannot(tmp_path):
    for head, dependent, expected in [("A", "B", [0, 1]), ("B", "A", [2, 0])]:
        (tmp_path / "rules").write_text(f"arc {head} {dependent} 2\n")
        model = gi_jax.train(tagged("AB"), method="vb", rules=tmp_path / "rules", iterations=5)
        assert next(gi_jax.parse(model, tagged("AB"))).heads == expected


@pytest.mark.slow
def test_the_neural_dmv_improves_on_its_start(sample):
    model, log = logged(
        sample, method="neural", start="harmonic", cutoff=3, iterations=40, batch_size=16
    )
    losses = [record["neg_log_likelihood"] for record in log if record["stage"] == "neural"]
    assert losses[-1] < losses[0] - 20 and "the/DET" in gi_jax.inspect(model, word="the")
