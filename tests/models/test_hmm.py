import jax
import numpy as np
import pytest
from hmmlearn.hmm import CategoricalHMM
from jax.test_util import check_grads

from gi_jax.learners.sums import log_likelihood
from gi_jax.models import hmm, mixtures
from tests.support import encode, tagged

pytestmark = pytest.mark.usefixtures("float64")


def test_likelihood_agrees_with_hmmlearn():
    corpus, data = encode(tagged("ABCA", "B", "CCBAAB"), symbols=lambda corpus: corpus.words)
    random, peer = np.random.default_rng(0), CategoricalHMM(4, n_features=3)
    peer.startprob_, peer.transmat_ = random.dirichlet([1] * 4), random.dirichlet([1] * 4, 4)
    peer.emissionprob_ = random.dirichlet([1] * 3, 4)
    # hmmlearn has no end of sentence, so give it weight one.
    following = np.log(np.pad(peer.transmat_, [(0, 0), (0, 1)], constant_values=1))
    tables = hmm.HmmTables(
        hmm.Transitions(np.log(peer.startprob_), following), np.log(peer.emissionprob_)
    )
    expected = peer.score(corpus.words[:, None], corpus.lengths)
    assert log_likelihood(hmm.HMM(), tables, data) == pytest.approx(expected)


def test_features_are_the_papers():
    assert hmm.word_features("B-52s") == [
        "word=B-52s",
        "digit",
        "hyphen",
        "capital",
        "suffix=s",
        "suffix=2s",
        "suffix=52s",
    ]


def test_mixed_feature_model_is_normalised_and_has_the_right_gradient():
    corpus, data = encode(tagged("ABCA", "CB"), symbols=lambda corpus: corpus.words)
    random = np.random.default_rng(0)
    index = ["word=a", "word=b", "suffix=c"]
    helpers = [
        hmm.Transitions(*(np.log(random.dirichlet([1] * k, n)) for k, n in [(2, ()), (3, 2)]))
        for _ in range(3)
    ]
    model = hmm.FeatureHMM(hmm.feature_ids(corpus.word_names, index), None, mixtures.stack(helpers))
    weights = hmm.HmmTables(
        hmm.Transitions(random.normal(size=3), random.normal(size=(2, 3))),
        random.normal(size=(3, 2)),
    )
    for table in jax.tree.leaves(model.rules(weights)):
        np.testing.assert_allclose(np.exp(table).sum(-1), 1)
    check_grads(jax.jit(lambda w: log_likelihood(model, w, data)), (weights,), 1, ["rev"])


def test_expansion_shares_a_coarse_tag_evenly():
    shares = np.exp(mixtures.split_outcomes(np.log([0.6, 0.2, 0.2]), np.array([0, 0, 1])))
    np.testing.assert_allclose(shares, [0.375, 0.375, 0.25])
