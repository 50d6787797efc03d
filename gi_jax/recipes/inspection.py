"""Describes a model as tables, which print as text or as HTML."""

import collections
import difflib
import html
import os
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from tabulate import tabulate

from gi_jax.charts.scores import GO
from gi_jax.corpus.lines import Path
from gi_jax.errors import InputError
from gi_jax.evaluation import weights as mixture_weights
from gi_jax.models import priors, split_head, tsg
from gi_jax.recipes.model import Model, as_model
from gi_jax.storage import model_file

_SIDES = ("left", "right")


class Section(NamedTuple):
    title: str
    rows: list[dict[str, Any]]


def _likeliest(scores: np.ndarray, names: Sequence[str], top: int) -> str:
    order = np.argsort(-scores, kind="stable")[:top]
    shown = [index for rank, index in enumerate(order) if not rank or scores[index] > np.log(0.005)]
    return ", ".join(f"{names[index]} {np.exp(scores[index]):.2f}" for index in shown)


def _symbol_names(model: Model) -> list[str]:
    tags = model.vocabulary["tags"]
    return [*tags, *(f"{word}/{tags[tag]}" for tag, word in model.vocabulary["symbols"])]


def _symbols_for(model: Model, word: str) -> list[int]:
    """The head symbols of a tag or a lexicalised word."""
    names = [*model.vocabulary["tags"], *(own for _, own in model.vocabulary["symbols"])]
    if word not in names:
        near = difflib.get_close_matches(word, names, n=1)
        hint = f" Did you mean {near[0]}?" if near else ""
        raise InputError(f"the model has no tag or lexicalised word {word!r}.{hint}")
    return [index for index, name in enumerate(names) if name == word]


def _overview(model: Model) -> Section:
    training = model.training
    facts = {"method": model.settings["method"], "tags": len(model.vocabulary["tags"])}
    facts["trained on"] = f"{training.get('sentences')} sentences, {training.get('words')} words"
    facts["lexicalised symbols"] = len(model.vocabulary["symbols"])
    facts["grammars averaged"] = (count := len(model_file.members(model))) > 1 and count
    facts["corrector"] = model_file.group(model, "corrector") and "learned from the known heads"
    facts["tagger"] = model.tagger and "included"
    for name in ("max_length", "iterations", "sigma", "helpers", "rules"):
        value = model.settings.get(name)
        facts[name] = ", ".join(map(str, value)) if isinstance(value, list) else value
    return Section("Model", [{"": name, " ": value} for name, value in facts.items() if value])


def _grammar(model: Model, word: str | None, top: int) -> Iterator[Section]:
    member, tags, names = (
        model_file.members(model)[0],
        model.vocabulary["tags"],
        _symbol_names(model),
    )
    symbol_tags = model_file.lexicon_of(model).symbol_tags
    yield Section("Root", [{"likeliest tags": _likeliest(member["root"], tags, top)}])
    rows = []
    for symbol in _symbols_for(model, word) if word else range(len(tags)):
        child, decision = (
            t[symbol if symbol < len(t) else symbol_tags[symbol]]
            for t in (member["child"], member["decision"])
        )
        for side, side_name in enumerate(_SIDES):
            go = np.exp(decision[side, :, GO])
            for valence, scores in enumerate(child[side] if go[0] >= 0.005 else child[side, :1]):
                row = {
                    "head": names[symbol],
                    "side": side_name,
                    "P(go) by valence": " ".join(f"{p:.2f}" for p in go),
                }
                row = dict.fromkeys(row, "") if valence else row
                label = f"{valence}: " * (child.shape[1] > 1)
                rows.append(
                    row
                    | {
                        "dependents": label + _likeliest(scores, tags, top)
                        if go[0] >= 0.005
                        else ""
                    }
                )
    first = "farthest" if model.vocabulary["inward"] else "nearest"
    yield Section(f"Heads (valence counts dependents from the {first})", rows)
    if backoff := model_file.group(model, "backoff"):
        general = backoff["general"]
        rows = [
            {
                "head": tags[head] if len(general) > 1 else "any",
                "side": _SIDES[side],
                "valence": valence,
            }
            | {"dependents": _likeliest(general[head, side, valence], tags, top)}
            for head, side, valence in np.ndindex(general.shape[:3])
        ]
        yield Section(f"Backoff (mean weight {np.exp(backoff['choice'][..., 1]).mean():.2f})", rows)
    leaves = [
        tag
        for tag, arcs in zip(tags, member["prior_arc"], strict=True)
        if arcs.max() < -priors.LEAF_PENALTY / 2
    ]
    if leaves or member["distance"]:
        yield Section(
            "Rules", [{"leaves": " ".join(leaves), "distance weight": float(member["distance"])}]
        )


def commonest_fragments(
    model: Model, word: str | None = None, most: int = 20
) -> list[dict[str, Any]]:
    """The first chain's fragments that join at least two words."""
    names, wanted = _symbol_names(model), set(_symbols_for(model, word)) if word else None
    seating = model_file.seating_of(model_file.members(model)[0])
    counts: collections.Counter[str] = collections.Counter()
    for restaurant in tsg.restaurants(model_file.hierarchy_of(model), seating):
        for fragment, (customers, _) in restaurant.dishes.items():
            if not isinstance(fragment, split_head.Node):
                continue
            rules = list(fragment.rules())
            words = {
                rule.outcome
                for rule in rules
                if rule.symbol.kind in (split_head.START, split_head.GO)
            }
            heads = {rule.symbol.head for rule in rules if rule.symbol.kind != split_head.START}
            if words and len(rules) > 1 and (wanted is None or wanted & (words | heads)):
                counts[fragment.bracketed(names)] = customers
    return [{"count": count, "fragment": text} for text, count in counts.most_common(most)]


def _tagger(model: Model, word: str | None, top: int) -> Iterator[Section]:
    from gi_jax.recipes.tagging import Tagger

    tags, arrays = model.vocabulary["tags"], model.parameters
    words = [name[5:] for name in model.vocabulary["features"] if name.startswith("word=")]
    emissions = Tagger(model).emissions([word] if word else words)
    if word:
        yield Section(
            f"P({word} | tag)",
            [
                {"tag": tags[i], "probability": f"{np.exp(emissions[0, i]):.2g}"}
                for i in np.argsort(-emissions[0])[:top]
            ],
        )
        return
    rows = [
        {
            "tag": tag,
            "words": " ".join(words[i] for i in np.argsort(-emissions[:, state])[: 2 * top]),
        }
        | {"next": _likeliest(arrays["next"][state], [*tags, "END"], min(top, 3))}
        for state, tag in enumerate(tags)
    ]
    yield Section("States", rows)


def _helper_weights(model: Model) -> Section:
    by_context, names = mixture_weights.weights_by_context(model), model.vocabulary["helpers"]
    groups = collections.defaultdict(list, {"mean": list(by_context.values())})
    for context, weights in by_context.items():
        groups[context.split(" ")[:2][-1]].append(weights)
    rows = [
        {"head": key} | dict(zip(names, np.mean(values, 0).tolist(), strict=True))
        for key, values in groups.items()
    ]
    return Section("Mixture weights by helper", rows)


def sections(model: Model, word: str | None = None, top: int = 5) -> list[Section]:
    found = [_overview(model)]
    if model.kind == "tsg":
        found.append(Section("Commonest fragments", commonest_fragments(model, word, 4 * top)))
    else:
        found += (_grammar if model.kind == "dmv" else _tagger)(model, word, top)
    return found + ([_helper_weights(model)] if model_file.group(model, "mixture") else [])


def as_table(rows: list[dict[str, Any]], style: str = "simple") -> str:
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


def inspect(*models: Model | Path, word: str | None = None, top: int = 5) -> str:
    """A model as text: its grammar, fragments or states, and any mixture weights.

    Args:
        *models: A model or its path. Several mixtures give their principal components.
        word: Show only what concerns this tag or lexicalised word.
        top: The length of each list.
    """
    if top < 1 or not models:
        raise InputError("inspect needs a model, and --top of at least 1.")
    loaded = [as_model(model) for model in models]
    if len(loaded) == 1:
        parts = sections(loaded[0], word, top)
    else:
        points = mixture_weights.principal_components(
            [mixture_weights.weights_by_context(m) for m in loaded]
        )
        names = [
            f"model {i}" if isinstance(m, Model) else os.fspath(m) for i, m in enumerate(models, 1)
        ]
        rows = [
            {"model": name, "first": float(x), "second": float(y)} | _helper_weights(model).rows[0]
            for name, (x, y), model in zip(names, points, loaded, strict=True)
        ]
        parts = [
            Section(
                "Principal components, and mean weights",
                [{k: v for k, v in r.items() if k != "head"} for r in rows],
            )
        ]
    return "\n\n".join(f"{title}\n{as_table(rows)}" for title, rows in parts)
