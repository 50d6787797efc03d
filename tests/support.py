"""Helpers that several test files share."""

import os
import pathlib
import subprocess
import sys

import numpy as np
import pytest

import gi_jax
from gi_jax import data
from gi_jax.native import library

ROOT = pathlib.Path(__file__).parent.parent
GI_JAX = [sys.executable, "-m", "gi_jax.cli"]
ENVIRONMENT = os.environ | {"JAX_DISABLE_MOST_OPTIMIZATIONS": "1", "GI_JAX_CACHE": ""}
needs_native = pytest.mark.skipif(not library.load(), reason="the extension is not built")
BACKENDS = ["jax", pytest.param("native", marks=needs_native)]


def run(*command, env=None, **options):
    arguments = [str(part) for part in command]
    environment = ENVIRONMENT | (env or {})
    return subprocess.run(
        arguments, env=environment, capture_output=True, text=True, timeout=600, **options
    )


def tagged(*sentences):
    """Sentences from strings of one-letter tags. Each word is its tag in lower case."""
    return [gi_jax.Sentence.of(list(tags.lower()), list(tags.upper())) for tags in sentences]


def encode(sentences, symbols=None):
    corpus = data.encode(sentences)
    return corpus, data.batch(corpus, symbols=symbols and symbols(corpus))


def logged(data, **settings):
    log = []
    return gi_jax.train(data, log=log.append, **settings), log


def assert_never_falls(values, slack=1e-7):
    assert len(values) > 1 and (np.diff(values) >= -slack).all()


def assert_same_model(first, second, tolerance=0.0):
    assert first.vocabulary["tags"] == second.vocabulary["tags"]
    assert first.parameters.keys() == second.parameters.keys()
    for name, values in first.parameters.items():
        if tolerance:  # As probabilities: the log of a vanishing one has no meaningful digits.
            np.testing.assert_allclose(
                np.exp(values), np.exp(second.parameters[name]), tolerance, tolerance, err_msg=name
            )
        else:
            np.testing.assert_array_equal(values, second.parameters[name], err_msg=name)


def directed(model, gold, max_length=None, **options):
    return gi_jax.evaluate(gold, gi_jax.parse(model, gold, **options), max_length=max_length)[
        "directed"
    ]


def with_heads(sentences, make):
    return [sentence.with_column(6, make(sentence)) for sentence in sentences]


def untagged(sentences):
    return [gi_jax.Sentence.of(sentence.words) for sentence in sentences]


def assert_valid(path):
    """By the official validator of Universal Dependencies, at level 2."""
    result = run(pathlib.Path(sys.executable).parent / "udvalidate", "--lang=ud", "--level=2", path)
    assert result.returncode == 0 and "PASSED" in result.stdout + result.stderr, result.stderr
