"""The smoothed and lexicalised grammars of Headden, Johnson and McClosky (2009)."""

import jax.numpy as jnp

from gi_jax.models.dmv import Grammar
from gi_jax.models.lexicon import Lexicon
from gi_jax.models.smoothing import flatten, with_backoff

# The axis of P(dependent | head, side, valence) that each kind of smoothing drops.
SKIPPED_AXIS = {"skip-head": 0, "skip-valence": 2}


def smooth_children(grammar: Grammar, smoothing: str = "skip-head") -> Grammar:
    """Gives the child table the EVG's learned backoff: `skip-head`, `skip-valence` or `none`.

    The backoff starts as the mean over the dropped context.
    """
    if smoothing == "none":
        return grammar
    general = jnp.log(jnp.exp(grammar.child).mean(SKIPPED_AXIS[smoothing], keepdims=True))
    return grammar.replace(child=with_backoff(grammar.child, general))


def lexicalise(grammar: Grammar, lexicon: Lexicon) -> Grammar:
    """The L-EVG whose head words each start at, and back off to, their tag's distribution."""
    words, rows = len(lexicon.words) + 1, lexicon.symbol_tags
    child = with_backoff(flatten(grammar.child)[rows], grammar.child, tuple(rows.tolist()))
    return grammar.replace(child=child, word=jnp.full((lexicon.tags, words), -jnp.log(words)))
