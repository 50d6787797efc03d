"""Describes a model as tables, which print as text or as HTML."""

import collections
import difflib
import functools
import html
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from tabulate import tabulate

from gi_jax.charts.scores import GO
from gi_jax.errors import InputError
from gi_jax.evaluation.weights import principal_components
from gi_jax.models import priors, split_head, tsg
from gi_jax.parsers.fragments import FragmentScorer
from gi_jax.parsers.grammars import Corrected, Ensemble, GrammarScorer, Symbols
from gi_jax.parsers.guide import GuideScorer
from gi_jax.parsers.hmm import HmmTagger
from gi_jax.parsers.parser import MixtureWeights
from gi_jax.records import Json
from gi_jax.storage.model_file import Record, Saved, mixture_of, parts_of

Rows = list[Json]
_SIDES = ("left", "right")


class Section(NamedTuple):
    title: str
    rows: Rows


def _likeliest(scores: np.ndarray, names: Sequence[str], top: int) -> str:
    order = np.argsort(-scores, kind="stable")[:top]
    shown = [index for rank, index in enumerate(order) if not rank or scores[index] > np.log(0.005)]
    return ", ".join(f"{names[index]} {np.exp(scores[index]):.2f}" for index in shown)


def _symbols_for(part: Symbols, word: str) -> list[int]:
    """The head symbols of a tag or a lexicalised word."""
    names = [*part.tags, *(own for _, own in part.lexicon.pairs)]
    if word not in names:
        near = difflib.get_close_matches(word, names, n=1)
        hint = f" Did you mean {near[0]}?" if near else ""
        raise InputError(f"the model has no tag or lexicalised word {word!r}.{hint}")
    return [index for index, name in enumerate(names) if name == word]


def _overview(model: Record) -> Section:
    training, scorer = model.training, parts_of(model).scorer
    facts = {"method": model.settings["method"], "tags": len(model.vocabulary["tags"])}
    facts["trained on"] = f"{training.get('sentences')} sentences, {training.get('words')} words"
    facts["lexicalised symbols"] = len(model.vocabulary["symbols"])
    facts |= _facts(scorer) | {"tagger": model.tagger and "included"}
    for name in ("max_length", "iterations", "sigma", "helpers", "rules"):
        value = model.settings.get(name)
        facts[name] = ", ".join(map(str, value)) if isinstance(value, list) else value
    return Section("Model", [{"": name, " ": value} for name, value in facts.items() if value])


@functools.singledispatch
def _facts(part: object) -> dict[str, object]:
    return {}


@_facts.register
def _(part: Corrected) -> dict[str, object]:
    return _facts(part.members[0]) | {"corrector": "learned from the known heads"}


@_facts.register
def _(part: Ensemble | FragmentScorer) -> dict[str, object]:
    count = len(part.members if isinstance(part, Ensemble) else part.seatings)
    return {"grammars averaged": count > 1 and count}


@_facts.register
def _(part: GuideScorer) -> dict[str, object]:
    share = sum(member.share for member in part.members[1:])
    facts: dict[str, object] = {"corrected trees": len(part.learned), "encoder's share": share}
    return facts | {"grammar below": "a DMV counted from the guide's trees for the text"}


@functools.singledispatch
def _describe(part: object, word: str | None, top: int) -> Iterator[Section]:
    """The sections on one part of a parser."""
    yield from ()


@_describe.register
def _(part: Ensemble | Corrected | GuideScorer, word: str | None, top: int) -> Iterator[Section]:
    return _describe(part.sketch, word, top)


def _head_rows(part: GrammarScorer, symbol: int, top: int) -> Iterator[Json]:
    child, decision = (
        table[symbol if symbol < len(table) else part.lexicon.symbol_tags[symbol]]
        for table in (part.grammar.child, part.grammar.decision)
    )
    for side, side_name in enumerate(_SIDES):
        go = np.exp(decision[side, :, GO])
        row = {"head": part.symbol_names[symbol], "side": side_name}
        row["P(go) by valence"] = " ".join(f"{p:.2f}" for p in go)
        if go[0] < 0.005:
            yield row | {"dependents": ""}
            continue
        for valence, scores in enumerate(child[side]):
            found = f"{valence}: " * (child.shape[1] > 1) + _likeliest(scores, part.tags, top)
            yield (dict.fromkeys(row, "") if valence else row) | {"dependents": found}


@_describe.register
def _(part: GrammarScorer, word: str | None, top: int) -> Iterator[Section]:
    tags, first = part.tags, "farthest" if part.inward else "nearest"
    yield Section("Root", [{"likeliest tags": _likeliest(part.grammar.root, tags, top)}])
    symbols = _symbols_for(part, word) if word else range(len(tags))
    rows = [row for symbol in symbols for row in _head_rows(part, symbol, top)]
    yield Section(f"Heads (valence counts dependents from the {first})", rows)
    if part.backoff:
        choice, general = part.backoff
        rows = [
            {"head": tags[head] if len(general) > 1 else "any", "side": _SIDES[side]}
            | {
                "valence": valence,
                "dependents": _likeliest(general[head, side, valence], tags, top),
            }
            for head, side, valence in np.ndindex(general.shape[:3])
        ]
        yield Section(f"Backoff (mean weight {np.exp(choice[..., 1]).mean():.2f})", rows)
    leaves = " ".join(np.array(tags)[part.prior.arc.max((1, 2)) < -priors.LEAF_PENALTY / 2])
    if leaves or part.prior.distance:
        yield Section("Rules", [{"leaves": leaves, "distance weight": part.prior.distance}])


@_describe.register
def _(part: FragmentScorer, word: str | None, top: int) -> Iterator[Section]:
    """The first chain's fragments that join at least two words."""
    wanted = set(_symbols_for(part, word)) if word else None
    counts: collections.Counter[str] = collections.Counter()
    for restaurant in tsg.restaurants(part.hierarchy, part.seatings[0]):
        for fragment, (customers, _) in restaurant.dishes.items():
            if not isinstance(fragment, split_head.Node):
                continue
            rules, drawing = list(fragment.rules()), (split_head.START, split_head.GO)
            words = {rule.outcome for rule in rules if rule.symbol.kind in drawing}
            heads = {rule.symbol.head for rule in rules if rule.symbol.kind != split_head.START}
            if words and len(rules) > 1 and (wanted is None or wanted & (words | heads)):
                counts[fragment.bracketed(part.symbol_names)] = customers
    rows = [{"count": count, "fragment": text} for text, count in counts.most_common(4 * top)]
    yield Section("Commonest fragments", rows)


@_describe.register
def _(part: HmmTagger, word: str | None, top: int) -> Iterator[Section]:
    words = [name[5:] for name in part.features if name.startswith("word=")]
    tags, emissions = part.names, part.emissions([word] if word else words)
    if word:
        best = np.argsort(-emissions[0])[:top]
        rows = [{"tag": tags[i], "probability": f"{np.exp(emissions[0, i]):.2g}"} for i in best]
        yield Section(f"P({word} | tag)", rows)
        return
    rows = [
        {
            "tag": tag,
            "words": " ".join(words[i] for i in np.argsort(-emissions[:, state])[: 2 * top]),
        }
        | {"next": _likeliest(part.transitions.next[state], [*tags, "END"], min(top, 3))}
        for state, tag in enumerate(tags)
    ]
    yield Section("States", rows)


def _mean_weights(mixture: MixtureWeights) -> dict[str, dict[str, float]]:
    by_context = mixture.by_context()
    groups = collections.defaultdict(list, {"mean": list(by_context.values())})
    for context, weights in by_context.items():
        groups[context.split(" ")[:2][-1]].append(weights)
    means = {key: np.mean(values, 0).tolist() for key, values in groups.items()}
    return {key: dict(zip(mixture.helpers, own, strict=True)) for key, own in means.items()}


@_describe.register
def _(part: MixtureWeights, word: str | None, top: int) -> Iterator[Section]:
    rows = [{"head": key} | own for key, own in _mean_weights(part).items()]
    yield Section("Mixture weights by helper", rows)


def sections(model: Record, word: str | None = None, top: int = 5) -> list[Section]:
    parser = parts_of(model)
    parts = parser.scorer or parser.tagger, parser.mixture
    return [_overview(model), *(own for part in parts for own in _describe(part, word, top))]


def components(models: Mapping[str, Saved]) -> Section:
    mixtures = [mixture_of(model) for model in models.values()]
    points = principal_components([own.by_context() for own in mixtures]).tolist()
    rows = [
        {"model": name, "first": x, "second": y} | _mean_weights(own)["mean"]
        for name, (x, y), own in zip(models, points, mixtures, strict=True)
    ]
    return Section("Principal components, and mean weights", rows)


def as_table(rows: Rows, style: str = "simple") -> str:
    cells = [
        {k.replace("_", " "): f"{v:.2f}" if isinstance(v, float) else v for k, v in row.items()}
        for row in rows
    ]
    # Words such as 1e3 or 007 must stay as they are written.
    return tabulate(cells, "keys", tablefmt=style, disable_numparse=True) if rows else "none"


def as_html(parts: Sequence[Section]) -> str:
    return "".join(
        f"<h3>{html.escape(title)}</h3>{as_table(rows, 'html')}" for title, rows in parts
    )
