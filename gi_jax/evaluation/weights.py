"""Principal components of learned mixture weights (Cohen et al. 2011, figure 2)."""

from collections.abc import Mapping, Sequence

import numpy as np
from jaxtyping import Float

from gi_jax.errors import InputError


def weights_by_context(
    tags: Sequence[str], tables: Mapping[str, np.ndarray]
) -> dict[str, list[float]]:
    """Each multinomial's weights over the helpers, under a name that other languages share."""
    found = {}
    for table, weights in sorted(tables.items()):
        for index in np.ndindex(weights.shape[:-1]):
            tag = [tags[first] for first in index[:1]]
            side = [("left", "right")[second] for second in index[1:2]]
            name = " ".join([table, *tag, *side, *map(str, index[2:])])
            found[name] = np.exp(weights[index]).tolist()
    return found


def principal_components(
    weights: Sequence[Mapping[str, Sequence[float]]],
) -> Float[np.ndarray, "models 2"]:
    """Projects models' `weights_by_context` on two axes, using the contexts that all have."""
    shared = sorted(set(weights[0]).intersection(*weights)) if weights else []
    if len(weights) < 2 or not shared or len({len(own[shared[0]]) for own in weights}) > 1:
        raise InputError("principal components need two or more mixtures of the same helpers.")
    vectors = np.array([np.concatenate([own[name] for name in shared]) for own in weights])
    left, scales, _ = np.linalg.svd(vectors - vectors.mean(0), full_matrices=False)
    return (left * scales)[:, :2]
