"""Moves grammars into a model's arrays, and out again ready for new text."""

from typing import Any

import jax
import numpy as np

from gi_jax.models import smoothing
from gi_jax.models.dmv import DMV, Grammar
from gi_jax.models.lexicon import Lexicon
from gi_jax.models.priors import Prior
from gi_jax.recipes.model import Model
from gi_jax.storage import model_file
from gi_jax.storage.container import Arrays

# Added to every probability before parsing new text, as Gillenwater et al. do.
PARSING_FLOOR = np.exp(-10)


def pack(grammar: Grammar, prior: Prior | None = None, index: int = 0) -> Arrays:
    """One member of a model."""
    flat, tags = jax.jit(smoothing.flatten)(grammar), len(grammar.root)
    prior = prior or Prior(np.zeros(tags), np.zeros((tags, 2, tags)))
    arrays = model_file.named(index, root=flat.root, child=flat.child, decision=flat.decision)
    arrays |= model_file.named(index, prior_root=prior.root, prior_arc=prior.arc)
    arrays |= model_file.named(index, distance=float(prior.distance))
    node = grammar.child
    while isinstance(node, smoothing.Backoff):
        if not isinstance(node.general, smoothing.Backoff) and node.rows is None:
            arrays |= model_file.named("backoff", choice=node.choice, general=node.general)
        node = node.general
    return arrays


def open_lexicon(model: Model) -> Lexicon:
    """The model's head symbols, with one more bare tag for all the tags that it never saw."""
    lexicon = model_file.lexicon_of(model)
    return Lexicon(lexicon.tags + 1, lexicon.pairs)


def unpack(model: Model, backend: str) -> list[tuple[DMV, Grammar]]:
    """Each member's scorer and smoothed grammar, over `open_lexicon`.

    As a head, an unseen tag behaves like the average tag. As a dependent it has only the floor.
    """
    tags, symbol_tags = len(model.vocabulary["tags"]), open_lexicon(model).symbol_tags

    def smoothed(table: np.ndarray, heads: bool, dependents: bool) -> Any:
        shares = np.exp(table)
        shares = np.insert(shares, tags, shares[:tags].mean(0), 0) if heads else shares
        shares = (np.insert(shares, tags, 0, -1) if dependents else shares) + PARSING_FLOOR
        return np.log(shares / shares.sum(-1, keepdims=True))

    found = []
    for member in model_file.members(model):
        grammar = Grammar(
            smoothed(member["root"], False, True),
            smoothed(member["child"], True, True),
            smoothed(member["decision"], True, False),
        )
        root, arc = (
            np.pad(member["prior_root"], (0, 1)),
            np.pad(member["prior_arc"], [(0, 1), (0, 0), (0, 1)]),
        )
        prior = Prior(root, arc, float(member["distance"]))
        lexical: Any = symbol_tags if len(member["child"]) > tags else None
        scorer = DMV(prior, lexical, inward=model.vocabulary["inward"], backend=backend)
        found.append((scorer, grammar))
    return found
