"""The smoothed and lexicalised grammars of Headden, Johnson and McClosky (2009)."""

import jax.numpy as jnp

from gi_jax.models.dmv import Grammar
from gi_jax.models.lexicon import Lexicon
from gi_jax.models.smoothing import with_backoff

# The axis of P(dependent | head, side, valence) that each kind of smoothing drops.
SKIPPED_AXIS = {"skip-head": 0, "skip-valence": 2}


def smooth_children(grammar: Grammar, smoothing: str) -> Grammar:
    """Gives the child table a backoff, which starts as the mean over the dropped context."""
    if smoothing == "none":
        return grammar
    general = jnp.log(jnp.exp(grammar.child).mean(SKIPPED_AXIS[smoothing], keepdims=True))
    return grammar.replace(child=with_backoff(grammar.child, general))


def lexicalise(grammar: Grammar, lexicon: Lexicon) -> Grammar:
    """The L-EVG that starts from an EVG: each head word backs off to its tag's distribution.

    As in the paper's section 5, the new tables start uniform.
    """
    tags, words = lexicon.tags, len(lexicon.words) + 1
    shape = getattr(grammar.child, "specific", grammar.child).shape[1:]
    uniform = jnp.full((tags + len(lexicon.pairs), *shape), -jnp.log(tags))
    child = with_backoff(uniform, grammar.child, tuple(lexicon.symbol_tags.tolist()))
    return grammar.replace(child=child, word=jnp.full((tags, words), -jnp.log(words)))
