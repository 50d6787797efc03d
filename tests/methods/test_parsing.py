import numpy as np
import pytest

import gi_jax
from gi_jax import Sentence
from gi_jax.corpus import trees
from tests.enumeration import is_projective_tree
from tests.support import ROOT

CORRECTED = ROOT / "tests/storage/version1/corrected.model"
ODD = [
    Sentence.of(["!", "?"], ["PUNCT", "PUNCT"]),
    Sentence.of(["Hi"], ["NEW"]),
    Sentence.of(
        ["«", "zork", ",", "blips", "up", "»"], ["PUNCT", "NOUN", "PUNCT", "VERB", "NEW", "PUNCT"]
    ),
    Sentence.of(["the", "dog", "saw"] * 50, ["DET", "NOUN", "VERB"] * 50),
]


@pytest.fixture(scope="module", params=["em", "l-evg", "tsg", "corrected"])
def model(request, sample):
    if request.param == "corrected":
        return gi_jax.load(CORRECTED)
    lexical = {
        "l-evg": {"cutoff": 5, "start": "harmonic"},
        "tsg": {"cutoff": 5, "chains": 2, "start": "harmonic"},
    }
    return gi_jax.train(
        sample, method=request.param, iterations=3, **lexical.get(request.param, {})
    )


@pytest.mark.parametrize("decoder", ["mbr", "viterbi"])
def test_every_sentence_gets_one_projective_tree(model, decoder, caplog):
    parsed = list(gi_jax.parse(model, ODD, decoder=decoder, posteriors=True))
    assert [s.words for s in parsed] == [s.words for s in ODD]
    assert all(is_projective_tree(s.heads) for s in parsed)
    assert parsed[1].posteriors == [1.0] and parsed[2].posteriors[0] is None
    assert "2 words have tags that the model never saw (NEW)" in caplog.text
    assert next(gi_jax.parse(model, ODD[:1], decoder=decoder)).heads == [0, 1]


def test_written_posteriors_are_the_marginals(model, sample):
    (matrix,), (parsed,) = (
        gi_jax.arc_posteriors(model, sample[0]),
        gi_jax.parse(model, sample[0], posteriors=True),
    )
    np.testing.assert_allclose(matrix.sum(0), 1)
    expected = [
        matrix[head - 1 if head else word, word] for word, head in enumerate(parsed.heads[:-1])
    ]
    assert parsed.posteriors[:-1] == pytest.approx(expected, abs=6e-4)
    assert next(gi_jax.parse(model, [parsed])).posteriors == [None] * len(parsed)


def test_known_heads_are_kept_even_when_they_cross(model):
    tags = ["DET", "NOUN", "VERB", "NOUN"]
    for known in ([None, 1, None, None], [3, 4, 0, 3]):
        (parsed,) = gi_jax.parse(model, Sentence.of(list("abcd"), tags, known), known_heads=True)
        assert all(given in (None, head) for given, head in zip(known, parsed.heads, strict=True))
        assert parsed.heads.count(0) == 1 and not trees.find_fault(parsed.heads)


@pytest.mark.parametrize(
    "decoder, other", [("mbr", None), ("viterbi", None), ("viterbi", CORRECTED)]
)
@pytest.mark.slow
def test_k_best_lists_distinct_trees_best_first(parser, decoder, other):
    parser = other or parser
    sentence = Sentence.of(list("abc"), ["NOUN", "NOUN", "VERB"])
    ranked = list(gi_jax.parse(parser, sentence, k_best=8, decoder=decoder))
    scores = [float(s.extras[1][1].split()[-1]) for s in ranked]
    assert len({tuple(s.heads) for s in ranked}) == len(ranked) == 7 and scores == sorted(
        scores, reverse=True
    )
    assert ranked[0].heads == next(gi_jax.parse(parser, sentence, decoder=decoder)).heads
    assert decoder == "mbr" or np.exp(scores).sum() == pytest.approx(1, abs=1e-3)


def test_parsing_streams(parser, sample):
    def endless():
        while True:
            yield from sample

    assert next(gi_jax.parse(parser, endless())).words == sample[0].words


def test_version_1_and_2_tag_names_are_one_tag(parser, sample, caplog):
    older = [s.with_column(3, [tag.replace("CCONJ", "CONJ") for tag in s.tags]) for s in sample]
    assert [s.heads for s in gi_jax.parse(parser, older)] == [
        s.heads for s in gi_jax.parse(parser, sample)
    ]
    assert not caplog.text


def test_accuracy_grows_with_a_supervised_corpus(sample):
    few, many = gi_jax.accuracy_by_corpus_size(sample, sample, [1, 999], method="supervised")
    assert (few["sentences"], many["sentences"]) == (1, 150) and few["directed"] < many["directed"]
