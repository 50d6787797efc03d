"""The TSG sampler against an exact posterior that is computed here, from the model's definition."""

import collections
import functools
import itertools
import math
import shutil

import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import gi_jax
from gi_jax import charts
from gi_jax.charts.tables import Tables, look_up
from gi_jax.models import split_head, tsg
from gi_jax.models.split_head import GO, HALF, MIDDLE, MORE, START, Symbol
from gi_jax.native import fragments
from gi_jax.reports.inspection import sections
from tests.enumeration import all_trees, is_projective_tree
from tests.support import ROOT, logged, needs_native, run

pytestmark = needs_native


def text_of(*sentences):
    return fragments.Text(np.concatenate(sentences), np.cumsum([0, *map(len, sentences)]))


def read_derivation(code, words):
    code, sites, found = iter(code), [Symbol()], []

    def add_sites(node):
        for child, symbol in zip(node.children, node.symbol.children(node.outcome), strict=True):
            add_sites(child) if child else sites.append(symbol)

    for symbol in sites:
        found.append(tsg.read_fragment(code, symbol, words))
        add_sites(found[-1])
    return found


def exact_probability(derivation, hierarchy):
    """Sums over every seating, by the chain rule. A table is ((level, symbol, dish), size)."""
    a, b, tags = hierarchy.discount, hierarchy.concentration, hierarchy.word_tags.tolist()

    def parent(level, symbol, dish):
        """A fixed factor, and the draws that a new table makes from the next level."""
        if level == 0:
            rules = list(dish.rules())
            shape = math.prod(
                1 - hierarchy.stop if c else hierarchy.stop for r in rules for c in r.children
            )
            return shape, tuple((1, r.symbol, r.outcome) for r in rules if r.symbol.kind != MIDDLE)
        if level == 1:
            coarse = symbol._replace(head=tags[symbol.head] * (symbol.kind != START))
            if symbol.kind in (START, GO):
                return 1 / tags.count(tags[dish]), ((2, coarse, tags[dish]),)
            return 1, ((2, coarse, dish),)
        if level == 2:
            return 1, ((3, symbol._replace(head=0), dish),)
        return 1 / symbol.outcomes(max(tags) + 1), ()

    @functools.cache
    def rest(draws, tables):
        if not draws:
            return 1.0
        (level, symbol, dish), later = draws[0], draws[1:]
        factor, passed = parent(level, symbol, dish)
        if level and fragments.LEVELS[level - 1] not in hierarchy.levels:
            return factor * rest(passed + later, tables)
        here = [(i, t) for i, t in enumerate(tables) if t[0][:2] == (level, symbol)]
        total = (a * len(here) + b) * factor * rest(passed + later, (*tables, (draws[0], 1)))
        for i, (served, size) in here:
            if served == draws[0]:
                total += (size - a) * rest(
                    later, (*tables[:i], (served, size + 1), *tables[i + 1 :])
                )
        return total / (sum(size for _, (_, size) in here) + b)

    return rest(tuple((0, fragment.symbol, fragment) for fragment in derivation), ())


def derivations_of(words):
    for heads in all_trees(len(words)):
        tree = split_head.from_heads(words, heads)
        for cuts in itertools.product([False, True], repeat=len(list(tree.rules())) - 1):
            yield tuple(split_head.encode(tree, iter(cuts).__next__))


def distance_to_posterior(hierarchy, sentences, samples, always_accept=False):
    size, exact = len(hierarchy.word_tags), {}
    for codes in itertools.product(*map(derivations_of, sentences)):
        used = [fragment for code in codes for fragment in read_derivation(code, size)]
        exact[sum(codes, ())] = exact_probability(used, hierarchy)
    state, seen, text = (
        (fragments.Seating(), np.array(next(iter(exact)))),
        collections.Counter(),
        text_of(*sentences),
    )
    for seed in range(samples):
        state = fragments.sweep(hierarchy, *state, text, seed, 2, always_accept=always_accept)[:2]
        seen[tuple(state[1].tolist())] += 1
    assert seen.keys() <= exact.keys()
    return sum(abs(seen[code] / samples - p / sum(exact.values())) for code, p in exact.items()) / 2


@pytest.mark.slow
@pytest.mark.parametrize("levels", [("lcfg", "cfg", "sh"), ("cfg",)])
def test_the_sampler_matches_the_exact_posterior_only_with_its_acceptance_step(levels):
    hierarchy = fragments.Hierarchy(np.array([0, 0, 1]), levels, 0.1, 0.1, 0.5)
    assert distance_to_posterior(hierarchy, [[0, 0]], 40_000) < 0.05
    assert distance_to_posterior(hierarchy, [[0, 0]], 40_000, always_accept=True) > 0.1


@pytest.mark.slow
def test_the_sampler_matches_the_exact_posterior_across_sentences():
    hierarchy = fragments.Hierarchy(np.array([0, 0]), discount=0.4, concentration=0.5, stop=0.3)
    assert distance_to_posterior(hierarchy, [[0], [0], [1]], 20_000) < 0.03


@given(
    heads=st.sampled_from(all_trees(5)), words=st.lists(st.integers(0, 2), min_size=5, max_size=5)
)
def test_cfg_trees_map_to_dependency_trees_and_back(heads, words):
    assert split_head.to_heads(split_head.from_heads(words, heads)) == (words, list(heads))


def sampled(hierarchy, sentences, sweeps, **options):
    trees = [split_head.from_heads(words, range(len(words))) for words in sentences]
    codes = np.concatenate([split_head.encode(tree, lambda: True) for tree in trees])
    return fragments.sweep(
        hierarchy, fragments.Seating(), codes, text_of(*sentences), 0, sweeps, **options
    )


@pytest.mark.usefixtures("float64")
@pytest.mark.slow
def test_with_one_rule_fragments_it_is_the_dmv():
    hierarchy = fragments.Hierarchy(np.arange(3), (), stop=1.0)
    sentences = [np.random.default_rng(n).integers(0, 3, n).tolist() for n in (1, 2, 5, 7, 9, 400)]
    seating = sampled(hierarchy, sentences[:-1], 5).seating
    found = {r.symbol: r for r in tsg.restaurants(hierarchy, seating)}

    def table(symbol):
        weights = np.full(symbol.outcomes(3), 0.0)
        dishes = found[symbol].dishes if symbol in found else {}
        for fragment, (customers, tables) in dishes.items():
            assert not any(fragment.children)
            weights[fragment.outcome] = customers - 0.5 * tables
        customers = sum(n for n, _ in dishes.values())
        return np.log((weights + (customers + 1 - weights.sum()) / len(weights)) / (customers + 1))

    def tables_of(*kinds):
        return np.array(
            [
                [[table(Symbol(k, side, head)) for k in kinds] for side in (0, 1)]
                for head in range(3)
            ]
        )

    grammar = Tables(table(Symbol()), tables_of(GO), tables_of(HALF, MORE))
    totals, posteriors = fragments.marginals(hierarchy, seating, text_of(*sentences))
    for index in (0, 3, 5):
        words = np.array([sentences[index]])
        scores = look_up(Tables(*map(jnp.asarray, grammar)), words, words)
        assert totals[index] == pytest.approx(charts.log_partition(scores)[0])
        np.testing.assert_allclose(
            posteriors[index], charts.marginals(scores).to_arcs()[0], atol=1e-9
        )
    assert totals[-1] < np.log(1e-200)  # The long sentence needed rescaling.
    best = fragments.best_heads(hierarchy, seating, text_of(sentences[4]))
    assert is_projective_tree(best)


def test_the_frozen_grammar_sums_to_at_most_one():
    hierarchy = fragments.Hierarchy(np.array([0, 0, 1]))
    seating = sampled(hierarchy, [[0], [1, 2], [0, 2], [2]] * 5, 10, resample=True).seating
    everything = [words for n in range(1, 7) for words in itertools.product(range(3), repeat=n)]
    assert 0.8 < np.exp(fragments.marginals(hierarchy, seating, text_of(*everything))[0]).sum() <= 1


def test_it_finds_a_fragment_whose_arguments_depend_on_each_other():
    def draw(seed):
        pairs = np.random.default_rng(seed).choice(["AVB", "CVD", "EVF"], 150)
        return [gi_jax.Sentence.of(list(tags.lower()), list(tags)) for tags in pairs.tolist()]

    train, held_out = draw(0), draw(1)
    model, log = logged(train, method="tsg", start="harmonic", iterations=60, chains=2)
    assert (
        0.9 < log[-1]["acceptance_rate"] <= 1
        and log[-1]["log_probability"] > log[0]["log_probability"]
    )
    assert any(
        "[A" in row["fragment"] and "B]" in row["fragment"] for row in sections(model, "V")[1].rows
    )
    # The true DMV for these trees draws the two arguments apart.
    trees = [gi_jax.Sentence.of(s.words, s.tags, [2, 0, 2]) for s in train]
    rival = gi_jax.log_likelihoods(gi_jax.train(trees, method="supervised"), held_out).mean()
    assert gi_jax.log_likelihoods(model, held_out).mean() > rival + 0.8


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("g++"), reason="needs g++")
def test_cpp_tests_pass_under_sanitizers(tmp_path):
    flags = [
        "-std=c++17",
        "-O0",
        "-Wall",
        "-Wextra",
        "-Werror",
        "-fsanitize=address,undefined",
        "-fno-sanitize-recover=all",
    ]
    built = run(
        "g++",
        *flags,
        f"-I{ROOT}/gi_jax/native",
        ROOT / "tests/native/sampler_test.cc",
        "-o",
        tmp_path / "test",
    )
    assert built.returncode == 0, built.stderr
    result = run(tmp_path / "test")
    assert result.returncode == 0 and "passed" in result.stdout, result.stderr
