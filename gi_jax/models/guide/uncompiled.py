"""The networks' forward passes in NumPy, for text that takes less time to read than to compile for.

`networks.py` is the definition, and a test holds these equal to it.
"""

import numpy as np
from jaxtyping import Float, Int

from gi_jax.models.guide.networks import FORBIDDEN, OFFSETS, Analysis, Rows, Weights, offset_class

States = Float[np.ndarray, "*words width"]


def _dense(weights: Weights, inputs: States) -> States:
    found = inputs.reshape(-1, inputs.shape[-1]) @ weights["kernel"]
    found += weights.get("bias", 0)
    return found.reshape(*inputs.shape[:-1], -1)


def _norm(weights: Weights, states: States) -> States:
    centred = states - states.mean(-1, keepdims=True)
    spread = np.sqrt((centred * centred).mean(-1, keepdims=True) + 1e-6)
    return centred / spread * weights["scale"] + weights["bias"]


def _lstm(
    weights: Weights, name: str, inputs: States, sentences: Int[np.ndarray, "n rows"]
) -> States:
    gates, recurrent = _dense(weights[name], inputs), weights[f"{name}_recurrent"]
    width = len(recurrent)
    gates[..., width : 2 * width] += 0.5
    found = np.zeros((len(gates), gates.shape[1], width), np.float32)
    hidden = cell = np.zeros_like(found[0])
    for step, continues in enumerate((sentences == np.roll(sentences, 1, 0))[..., None]):
        opened = np.tanh(gates[step] + (hidden * continues) @ recurrent)
        enter, keep, show, new = opened.reshape(-1, 4, width).swapaxes(0, 1)
        cell = (cell * continues * (1 + keep) + new * (1 + enter)) / 2
        found[step] = hidden = np.tanh(cell) * (1 + show) / 2
    return found


def _read(weights: Weights, rows: Rows) -> Float[np.ndarray, "rows n width"]:
    states = _dense(weights["features"], rows.features.astype(np.float32))
    if rows.language is not None:
        order = np.tanh(_dense(weights["order"], rows.language.astype(np.float32)))
        states += _dense(weights["language"], order)[:, None]
    if rows.entries is not None:
        states += weights["lexicon"][rows.entries].sum(2)
    if rows.vectors is not None:
        states += _dense(weights["encoded"], rows.vectors.astype(np.float32))
    states, sentences = np.maximum(states, 0).swapaxes(0, 1).copy(), rows.sentences.T
    layers = sum(name.startswith("BiLSTM") for name in weights)
    for layer in range(layers):
        inputs, own = _norm(weights[f"LayerNorm_{layer}"], states), weights[f"BiLSTM_{layer}"]
        backward = _lstm(own, "backward", inputs[::-1], sentences[::-1])[::-1]
        states += np.concatenate([_lstm(own, "forward", inputs, sentences), backward], -1)
    return _norm(weights[f"LayerNorm_{layers}"], states).swapaxes(0, 1).copy()


def tagger(weights: Weights, rows: Rows) -> Float[np.ndarray, "rows n 17"]:
    hidden = _dense(weights["hidden"], _read(weights["reader"], rows))
    return _dense(weights["tags"], np.maximum(hidden, 0))


def parser(weights: Weights, rows: Rows) -> Analysis:
    states = _read(weights["reader"], rows)
    size, n = states.shape[:2]
    sums = (_dense(weights[name], states) for name in ("head", "dependent"))
    head, dependent = (np.maximum(own, own / 100) for own in sums)
    arcs = head @ _dense(weights["biaffine"], dependent).swapaxes(1, 2) / 4
    of_head = _dense(weights["head_pairs"], head)
    of_dependent = _dense(weights["dependent_pairs"], dependent)
    own, kinds = np.arange(n), of_head.shape[-1] - OFFSETS
    classes = kinds + offset_class(own[:, None] - own)
    arcs += of_head[:, own[:, None], classes] + of_dependent[:, own, classes]
    for kind in range(kinds):
        agree = rows.spellings[:, :, None, kind] == rows.spellings[:, None, :, kind]
        arcs += agree * (of_head[:, :, None, kind] + of_dependent[:, None, :, kind])
    arcs[:, own, own] = _dense(weights["root"], dependent)[..., 0]
    arcs[rows.sentences[:, :, None] != rows.sentences[:, None]] = FORBIDDEN
    roles = _dense(weights["roles"], states).reshape(size, n, 2, -1)
    return Analysis(arcs, roles, _dense(weights["tags"], states))
