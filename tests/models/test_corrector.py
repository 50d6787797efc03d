import jax
import numpy as np
import pytest

from gi_jax.charts import Scores
from gi_jax.data.corpora import Corpus
from gi_jax.models import corrector
from tests import enumeration
from tests.support import BACKENDS

KNOWN = np.array([[2, -1, 0, -1], [0, 1, -1, -1], [-1] * 4])
LENGTHS = np.array([4, 3, 0])


@pytest.fixture
def batch():
    random = np.random.default_rng(0)
    traits = random.integers(1, 4, (3, 4, 5)) * (np.arange(4) < LENGTHS[:, None])[..., None]
    return corrector.ArcBatch(
        LENGTHS,
        1.0 * (LENGTHS > 0),
        traits[..., 0],
        known_heads=KNOWN,
        traits=traits.astype(np.uint32),
        posteriors=random.random((3, 4, 4)),
    )


@pytest.mark.parametrize("backend", BACKENDS)
def test_the_total_is_the_probability_of_the_known_heads(batch, backend, float64):
    weights, step = np.random.default_rng(1).normal(size=(2, 97))
    total = jax.jit(jax.value_and_grad(corrector.Corrector(backend).total))

    def enumerated(weights):
        expected = 0.0
        arcs = jax.jit(corrector.arc_scores)(weights, batch)
        for own, known, n in zip(arcs[:2], KNOWN, LENGTHS, strict=False):
            scores = enumeration.tree_scores(jax.device_get(Scores.from_arcs(own)), n)
            fits = ((enumeration.all_trees(n) == known[:n]) | (known[:n] < 0)).all(1)
            expected += np.logaddexp.reduce(scores[fits]) - np.logaddexp.reduce(scores)
        return expected

    value, slope = total(weights, batch)
    assert value == pytest.approx(enumerated(weights))
    rise = enumerated(weights + 1e-6 * step) - enumerated(weights - 1e-6 * step)
    assert slope @ step == pytest.approx(rise / 2e-6, rel=1e-5)


def test_padding_changes_no_feature(sample):
    traits, slots = (
        corrector.traits_of(Corpus.of(sample[:1])),
        jax.jit(corrector._slots, static_argnums=1),
    )
    n, padded = len(traits), np.pad(traits, [(0, 3), (0, 0)])
    np.testing.assert_array_equal(slots(padded[None], 999)[..., :n, :n], slots(traits[None], 999))


def test_counts_of_the_words_that_an_arc_passes():
    traits = np.random.default_rng(0).integers(0, 2, (1, 9, 5), np.uint32)
    parts, (tags, verbs) = jax.device_get(jax.jit(corrector._parts)(traits)), traits[0].T[:2]
    for head, word in np.ndindex(9, 9):
        inside = slice(0, word) if head == word else slice(min(head, word) + 1, max(head, word))
        marks = {"verbs": verbs, "like_head": tags == tags[head], "like_dep": tags == tags[word]}
        for name, marked in marks.items():
            assert parts[name][0, head, word] == min(marked[inside].sum(), 2)
