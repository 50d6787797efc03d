import collections
import itertools

import jax
import numpy as np
import pytest
from scipy import special

import gi_jax
from gi_jax.data.corpora import Corpus
from gi_jax.learners.sums import expected_counts
from gi_jax.models import counting, evg, generation, priors, smoothing
from gi_jax.models.dmv import DMV
from gi_jax.models.lexicon import Lexicon
from gi_jax.models.multinomials import draw_dirichlet
from tests.enumeration import all_trees, events
from tests.support import BACKENDS, encode, tagged

pytestmark = pytest.mark.usefixtures("float64")
TEXT = tagged("A", "AB", "BAB", "ABBA")


def random_like(template, seed=0):
    random = np.random.default_rng(seed)
    return jax.tree.map(lambda t: special.log_softmax(random.normal(size=t.shape), -1), template)


def tree_events(tags, symbols, tree, inward):
    for part, index in events(tree, 2, 2, inward):
        if part == 0:
            yield "root", (tags[index[0]],)
        elif part == 1:
            head, word, valence = index
            yield "child", (symbols[head], int(word > head), valence, tags[word])
        else:
            yield "decision", (tags[index[0]], *index[1:], part - 2)


def routes(table, index):
    """Each way to generate an event, as a list of (array, index) factors."""
    if not isinstance(table, smoothing.Backoff):
        return [
            [
                (
                    table,
                    tuple(i if size > 1 else 0 for i, size in zip(index, table.shape, strict=True)),
                )
            ]
        ]
    general = (table.rows[index[0]], *index[1:]) if table.rows else index
    backed_off = [
        [(table.choice, (*index[:-1], 1)), *rest] for rest in routes(table.general, general)
    ]
    return [[(table.choice, (*index[:-1], 0)), (table.specific, index)], *backed_off]


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("kind", ["inward", "skip-head", "skip-valence", "lexicalised"])
def test_likelihood_and_counts_equal_enumeration_of_trees_and_backoff_choices(backend, kind):
    lexicon = Lexicon(2, ((0, "a"),) if kind == "lexicalised" else ())
    corpus, data = encode(TEXT, symbols=lexicon.symbols)
    grammar = counting.constant_counts(2, 2, 2)
    grammar = evg.smooth_children(
        grammar, {"inward": "none", "lexicalised": "skip-head"}.get(kind, kind)
    )
    model = DMV(inward=kind == "inward", backend=backend)
    if lexicon.pairs:
        grammar = evg.lexicalise(grammar, lexicon)
        model = model.replace(lexicon=lexicon)
    grammar = random_like(grammar)
    total, counts = 0, {id(leaf): np.zeros(leaf.shape) for leaf in jax.tree.leaves(grammar)}
    for tags, symbols in zip(
        corpus.split(corpus.tags), corpus.split(lexicon.symbols(corpus)), strict=True
    ):
        words = [
            (grammar.word, (t, lexicon.symbol_words[s]))
            for t, s in zip(tags, symbols, strict=True)
            if lexicon.pairs
        ]
        derivations = [
            [*itertools.chain(*chosen), *words]
            for tree in all_trees(len(tags))
            for chosen in itertools.product(
                *(
                    routes(getattr(grammar, name), index)
                    for name, index in tree_events(tags, symbols, tree, model.inward)
                )
            )
        ]
        weights = [sum(table[index] for table, index in factors) for factors in derivations]
        total += special.logsumexp(weights)
        for factors, share in zip(derivations, special.softmax(weights), strict=True):
            for table, index in factors:
                counts[id(table)][index] += share
    found, found_counts = jax.jit(expected_counts)(model, grammar, data)
    assert found == pytest.approx(total)
    for leaf, count in zip(jax.tree.leaves(grammar), jax.tree.leaves(found_counts), strict=True):
        np.testing.assert_allclose(count, counts[id(leaf)], atol=1e-10)


@pytest.mark.parametrize("inward", [False, True])
def test_supervised_counts_are_the_trees_events(inward):
    tags = [0, 1, 1, 0]
    sentences = [gi_jax.Sentence.of(list("abba"), list("ABBA"), tree) for tree in all_trees(4)[::2]]
    counts = counting.tree_counts(Corpus.of(sentences, heads=True), 2, 2, inward)
    seen = collections.Counter(
        e for tree in all_trees(4)[::2] for e in tree_events(tags, tags, tree, inward)
    )
    assert all(getattr(counts, name)[index] == count for (name, index), count in seen.items())
    assert sum(table.sum() for table in jax.tree.leaves(counts)) == seen.total()


@pytest.mark.parametrize("inward", [False, True])
def test_generated_trees_have_their_probabilities(inward):
    grammar = random_like(counting.constant_counts(2, 2, 2), 3)
    grammar = grammar.replace(decision=np.log(np.full((2, 2, 2, 2), [0.65, 0.35])))
    weights = {
        (tags, tree): np.exp(
            sum(getattr(grammar, name)[i] for name, i in tree_events(tags, tags, tree, inward))
        )
        for n in (1, 2, 3)
        for tags in itertools.product(range(2), repeat=n)
        for tree in all_trees(n)
    }
    drawn = itertools.islice(generation.generate(grammar, inward, 0, 3), 8000)
    seen = collections.Counter((tuple(tags), tuple(heads)) for tags, heads in drawn)
    for key, weight in weights.items():
        expected = 8000 * weight / sum(weights.values())
        assert abs(seen[key] - expected) < 4 * np.sqrt(expected) + 2


def test_the_backoff_choice_has_the_papers_prior_and_draws_are_distributions():
    grammar = evg.smooth_children(counting.constant_counts(5, 2, 2), "skip-head")
    prior = smoothing.dirichlet_prior(grammar)
    assert prior.child.choice[0, 0, 0].tolist() == [5, 10] and (prior.child.general == 1).all()
    for table in jax.tree.leaves(smoothing.flatten(draw_dirichlet(jax.random.key(0), prior))):
        np.testing.assert_allclose(np.exp(table).sum(-1), 1)


def test_rules_compile_and_compose(tmp_path):
    path = tmp_path / "my.rules"
    path.write_text("# mine\nleaf det\nleft NOUN * 2  # any\nroot VB CONJ 1\ndistance 0.5\n")
    prior = priors.compile_rules(
        priors.read_rules(path), [["DET"], ["NN", "NOUN"], ["VB"], ["CCONJ"]]
    )
    assert prior.root.tolist() == [0, 0, 1, 1] and (prior.arc[0] == -priors.LEAF_PENALTY).all()
    assert prior.arc[1].tolist() == [[2] * 4, [0] * 4]
    assert (prior + prior).distance_bias(5)[0, 4] == pytest.approx(-np.log(4))
    for text, message in [
        ("leaff A", "Did you mean leaf"),
        ("\narc A 1", ":2: write"),
        ("root A nan", "weight"),
    ]:
        path.write_text(text)
        with pytest.raises(gi_jax.InputError, match=message):
            priors.read_rules(path)
