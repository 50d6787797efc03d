"""The default method, as a linguist uses it."""

import dataclasses
import unicodedata

import jax
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gi_jax
from gi_jax import InputError, Sentence
from gi_jax.corpus import trees
from gi_jax.corpus.tags import Tagset
from gi_jax.corpus.universal import RELATIONS, TAGS
from gi_jax.data import Corpus, packing
from gi_jax.methods import guide_text
from gi_jax.models.guide import reading
from gi_jax.models.guide.networks import ParserNetwork, Rows, TaggerNetwork
from gi_jax.models.guide.statistics import Text
from gi_jax.parsers.guide import PROJECTIVE_BONUS
from gi_jax.parsers.guide_tagger import over_universal_tags
from gi_jax.storage import guide as stored
from tests.enumeration import is_projective_tree
from tests.support import assert_same_model, directed, logged, untagged, with_heads

OWLS = [("Owls", "NOUN"), ("hunt", "VERB"), ("small", "ADJ"), ("mice", "NOUN"), (".", "PUNCT")]


def essence(sentences):
    return [(s.tags, s.heads, s.labels, s.posteriors) for s in sentences]


def test_one_sentence_needs_no_model():
    (found,) = gi_jax.parse([OWLS])
    assert found.heads == [2, 0, 4, 2, 2]
    assert found.labels == ["nsubj", "root", "amod", "obj", "punct"]
    assert "mice/NOUN (obj)" in str(found)


def test_only_its_habits_set_a_trained_model_apart_from_the_shipped_guide(
    guide, sample, tmp_path, monkeypatch
):
    monkeypatch.setattr(guide_text, "_HABIT_WEIGHT", 0)
    gi_jax.train(sample).save(tmp_path / "m")
    wanted = essence(gi_jax.parse(sample, posteriors=True))
    assert essence(gi_jax.parse(guide, sample, posteriors=True)) != wanted
    assert essence(gi_jax.parse(tmp_path / "m", sample, posteriors=True)) == wanted
    assert directed(guide, sample) > 90


def test_a_saved_model_needs_no_shipped_weights(guide, sample, tmp_path, monkeypatch):
    guide.save(tmp_path / "m")
    monkeypatch.setattr(stored, "FOLDER", "nowhere")
    stored.shipped.cache_clear()
    assert next(gi_jax.parse(tmp_path / "m", [OWLS])).heads == [2, 0, 4, 2, 2]


def test_one_sentence_is_read_by_the_statistics_of_the_training_text(guide, sample):
    (alone,) = gi_jax.arc_posteriors(guide, sample[7])
    np.testing.assert_allclose(alone, gi_jax.arc_posteriors(guide, sample)[7], atol=1e-3)


def test_odd_sentences_get_one_tree_with_universal_labels(caplog):
    odd = [[("!", "PUNCT")], [("a", "??"), ("b", None)], ["_"], OWLS * 14]
    parsed = list(gi_jax.parse(odd, posteriors=True))
    for found in parsed:
        assert found.heads.count(0) == found.labels.count("root") == 1
        assert not trees.find_fault(found.heads)
        assert set(found.labels) <= set(RELATIONS) and set(found.tags) <= set(TAGS)
    assert parsed[1].rows[0][4] == "??" and "not universal" in caplog.text


def test_gold_heads_and_labels_change_nothing_unless_asked_for(sample):
    random, text = np.random.default_rng(0), list(gi_jax.parse(sample))
    blank = [s.with_column(7, "_" * len(s)) for s in with_heads(text, lambda s: "_" * len(s))]
    mixed = with_heads(text, lambda s: list(map(str, random.permutation(s.heads))))
    mixed = [s.with_column(7, random.permutation(s.labels).tolist()) for s in mixed]
    first, *others = (gi_jax.train(own) for own in (text, blank, mixed))
    for model, own in zip(others, (blank, mixed), strict=True):
        assert_same_model(first, model)
        assert list(gi_jax.parse(model, own)) == list(gi_jax.parse(first, text))


def test_what_the_linguist_typed_stays(guide):
    typed = Sentence.of(list("abcd"), ["X", None, "VERB", None], [3, 4, None, None])  # They cross.
    typed = typed.with_column(7, ["obl:tmod", "_", "_", "vocative"])
    ranked = list(gi_jax.parse(guide, typed, known_heads=True, posteriors=True, k_best=9))
    assert (
        len({tuple(found.heads) for found in ranked}) == len(ranked) == 4
    )  # c or d is the root, and the other has two choices.
    for found in ranked:
        assert found.heads[:2] == [3, 4] and found.posteriors[:2] == [1, 1]
        assert found.tags[::2] == ["X", "VERB"] and found.labels[0] == "obl:tmod"
        assert found.labels[3] == ("vocative" if found.heads[3] else "root")
        assert ["TagPosterior" in row[9] for row in found.rows] == [False, True, False, True]


def test_viterbi_trees_share_out_all_the_probability(guide):
    ranked = list(gi_jax.parse(guide, [OWLS[:3]], k_best=20, decoder="viterbi"))
    chances = np.exp([float(found.extras[1][1].split()[-1]) for found in ranked])
    assert len(ranked) == 9 and chances.sum() == pytest.approx(1, abs=1e-3)
    (matrix,) = gi_jax.arc_posteriors(guide, [OWLS[:3]])
    chances *= [1 + np.exp(PROJECTIVE_BONUS) * is_projective_tree(s.heads) for s in ranked]
    wanted = np.average([s.heads[0] == 2 for s in ranked], weights=chances)
    assert matrix[1, 0] == pytest.approx(wanted, abs=1e-3)


def test_what_worked_on_the_released_default_works_on_the_guide(guide, sample, tmp_path):
    matrices = gi_jax.arc_posteriors(guide, sample)
    assert gi_jax.evaluation.ambiguity(sample, matrices) > 0 and np.allclose(matrices[0].sum(0), 1)
    assert "VERB" in {tag for s in gi_jax.generate(guide, 20) for tag in s.tags}
    assert "VERB 0.9" in gi_jax.inspect(guide) and gi_jax.plots.grammar(guide).axes
    backwards = Sentence.of(sample[0].words[::-1], sample[0].tags[::-1])
    likely, unlikely = gi_jax.log_likelihoods(guide, [sample[0], backwards])
    assert unlikely < likely < 0
    (tmp_path / "rules").write_text("arc ADJ NOUN 60\narc NOUN ADJ -60\n")
    ruled = gi_jax.train(sample, rules=tmp_path / "rules")
    assert next(gi_jax.parse(ruled, [OWLS])).heads[3] == 3


def test_a_word_list_binds_in_either_normal_form_and_at_a_capital_start(caplog):
    decomposed = unicodedata.normalize("NFD", "Café")
    text = [["«", decomposed, "opens", "now"], ["we", "like", "café"]]
    first, second = gi_jax.tag(text, dictionary={"café": "intj"}, posteriors=True)
    assert first.tags[:2] == ["PUNCT", "INTJ"] and second.tags[2] == "INTJ"
    assert first.words[1] == decomposed and first.rows[1][9] == "TagPosterior=1.000"
    list(gi_jax.tag([list("abcdefghij")], dictionary={"a": "DET"}))
    assert "covers only 10%" in caplog.text


def test_bare_words_parse_with_a_warning_and_a_list_helps(sample, caplog):
    def scores(**knowledge):
        return gi_jax.evaluate(sample, gi_jax.parse(untagged(sample), **knowledge))

    bare = scores()
    assert "gi-jax suggest --words" in caplog.text and "--encoder" in caplog.text
    listed = scores(dictionary=sample[:15])
    assert listed["tag_accuracy"] > max(80, bare["tag_accuracy"]) and listed["directed"] > 75


def test_the_guide_and_the_hmm_tag_for_each_other(guide, parser, tagger, sample):
    for model, own in ((parser, guide), (guide, tagger)):
        parsed = gi_jax.parse(model, untagged(sample[:20]), tagger=own)
        assert gi_jax.evaluate(sample[:20], parsed)["directed"] > 80
    with pytest.raises(InputError, match="--dictionary needs a model of the default method"):
        gi_jax.parse(parser, sample, dictionary={"a": "DET"})


def determiners_as_clf(sentences):
    return [s.with_column(7, [own.replace("det", "clf") for own in s.labels]) for s in sentences]


@pytest.mark.slow
def test_corrected_trees_teach_their_own_conventions_and_a_run_resumes(sample, tmp_path):
    corrected, rest = determiners_as_clf(gi_jax.parse(sample[:30])), sample[30:]
    settings = {"corrected": corrected, "out": tmp_path / "m"}
    model, log = logged(untagged(rest), iterations=4, **settings)
    assert [record["stage"] for record in log] == ["tagger"] * 4 + ["parser"] * 4
    labels = [label for s in gi_jax.parse(model, untagged(rest)) for label in s.labels]
    assert labels.count("clf") > 10 * labels.count("det")
    gi_jax.train(untagged(rest), iterations=2, **settings)
    assert_same_model(gi_jax.train(untagged(rest), iterations=4, resume=True, **settings), model)
    suggested = gi_jax.suggest(model, untagged(sample), sentences=500)
    assert {tuple(s.words) for s in suggested} == {tuple(s.words) for s in rest}


@pytest.mark.slow
def test_a_partly_corrected_sentence_counts_for_what_it_has(sample):
    parsed = determiners_as_clf(gi_jax.parse(sample))
    labels_only = [
        s.with_column(6, "_" * len(s)).with_column(
            7, [own if own == "clf" else "_" for own in s.labels]
        )
        for s in parsed[:60]
    ]
    found = gi_jax.parse(sample[60:], corrected=labels_only)
    labels = [label for s in found for label in s.labels]
    assert labels.count("clf") > labels.count("det")


@pytest.mark.slow
def test_helpers_may_be_treebanks_or_models(sample, parser):
    model, log = logged(sample, helpers=[sample[:40], parser], iterations=1)
    assert {record["stage"] for record in log} == {"parser", "mixture"}
    assert "Mixture weights" in gi_jax.inspect(model) and directed(model, sample) > 90


def test_parsing_with_no_model_streams(sample, monkeypatch):
    def endless():
        while True:
            yield from sample

    monkeypatch.setattr("gi_jax.parsers.parser.chunks.__defaults__", (5000,))
    assert next(gi_jax.parse(endless())).words == sample[0].words


@given(st.lists(st.integers(1, 300), min_size=1, max_size=40))
def test_packing_places_every_word_once_and_keeps_sentences_whole(lengths):
    offsets, seen = np.cumsum([0, *lengths]), []
    for batch in packing.pack_all(offsets, 512):
        seen += batch.tokens[batch.tokens >= 0].tolist()
        for sentence in set(batch.sentences.ravel()) - {-1}:
            rows, cells = np.nonzero(batch.sentences == sentence)
            assert len(set(rows)) == 1 and (np.diff(cells) == 1).all()
            assert batch.tokens[rows, cells].tolist() == list(
                range(*offsets[sentence : sentence + 2])
            )
    assert sorted(seen) == list(range(offsets[-1]))


def test_a_sentences_scores_do_not_depend_on_its_row(sample):
    corpus = over_universal_tags(Corpus.of(sample, Tagset(punctuation=True)))
    inputs = reading.parser_inputs(Text(corpus), reading.one_hot(corpus.tags))
    weights, n = stored.shipped().scorer.members[0].weights, len(sample[3])
    found = []
    for chosen in ([3], [0, 1, 3, 2]):
        packed = packing.pack(corpus.offsets, np.array(chosen))
        arcs = reading.forward(ParserNetwork(), weights, n)(inputs.rows(packed)).arcs[0]
        start = list(packed.sentences[0]).index(3)
        found.append(arcs[start : start + n, start : start + n])
    np.testing.assert_allclose(*found, atol=1e-4)


@pytest.mark.parametrize("part", ["tagger", "scorer"])
def test_a_network_gives_the_same_compiled_or_not(part):
    random = np.random.default_rng(0)
    weights = getattr(stored.shipped("encoder"), part).members[0].weights
    reader = weights["reader"] | {"lexicon": random.normal(size=(5, 256)).astype(np.float32)}

    def inputs(name, *shape):
        return random.normal(size=(*shape, len(reader[name]["kernel"]))).astype(np.float32) / 4

    sentences = np.array([[0, 0, 0, 1, 2, 2, -1], [3] * 7])
    rows = Rows(sentences, inputs("features", 2, 7), vectors=inputs("encoded", 2, 7))
    if part == "scorer":
        spellings, entries = random.integers(3, size=(2, 7, 5)), random.integers(5, size=(2, 7, 2))
        rows = rows.replace(language=inputs("order", 2), spellings=spellings, entries=entries)
    network = ParserNetwork() if part == "scorer" else TaggerNetwork()
    found = [reading.forward(network, weights | {"reader": reader}, n)(rows) for n in (1, np.inf)]
    jax.tree.map(lambda a, b: np.testing.assert_allclose(a, b, atol=1e-3), *found)


def test_a_words_own_context_is_left_out_of_its_statistics():
    corpus = over_universal_tags(Corpus.of([Sentence.of(["x", "y"], ["DET", "NOUN"])] * 3))
    twice = dataclasses.replace(
        corpus, word_names=("x", "y", "z"), words=np.array([0, 1, 0, 1, 0, 2])
    )
    features = Text(twice).parser_features(reading.one_hot(corpus.tags))
    by_type = features[:, -4 * 40 : -3 * 40]  # 18 tags on each side, 3 places, and the evidence.
    assert not by_type[5].any()
    assert by_type[1, TAGS.index("DET")] == pytest.approx(np.sqrt(1 / 2))


def test_a_run_with_no_iterations_does_not_leave_an_earlier_log(sample, tmp_path):
    (tmp_path / "log").write_text('{"iteration": 0}\n')
    gi_jax.train(sample[:3], log=tmp_path / "log")
    assert (tmp_path / "log").read_text() == ""
