"""The kernel on inputs that it must not trust, under sanitizers, and built for other machines."""

import ctypes
import functools
import shutil
import sys
import types

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from gi_jax import charts, data, learners, models
from gi_jax.charts import backend as backends
from gi_jax.native import chart, library
from tests.enumeration import random_scores
from tests.support import BACKENDS, ROOT, needs_native, run, tagged

NATIVE = ROOT / "gi_jax/native"


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("dtype", [jnp.bfloat16, jnp.float16])
@pytest.mark.slow
def test_narrow_tables_are_converted(backend, dtype):
    corpus = data.encode(tagged("ABA", "BB"))
    model, batches = models.DMV(backend=backend), data.batch(corpus)
    narrow = jax.tree.map(lambda table: jnp.asarray(table, dtype), models.harmonic(corpus))
    wide = jax.tree.map(lambda table: table.astype(jnp.float32), narrow)
    found, wanted = (learners.log_likelihood(model, own, batches) for own in (narrow, wide))
    assert float(found) == pytest.approx(float(wanted))


@needs_native
def test_the_handlers_check_every_buffer():
    assert chart.works()
    good = [jnp.asarray(part, jnp.float32) for part in random_scores(0, 3)]
    tables = [jnp.zeros(shape) for shape in (2, (2, 2, 1, 2), (2, 2, 2, 2), 0)]
    ids = jnp.zeros((1, 3), jnp.int32)
    sentences = [jnp.ones(1), ids, ids, jnp.array([3])]
    calls = [lambda: chart.solve_spanning(jnp.zeros((2, 3)), jnp.int32(2), False)]
    for index in range(4):
        for change in (
            lambda own: own.astype(jnp.bfloat16),
            lambda own: jnp.zeros((1, *own.shape, 5)),
        ):

            def changed(parts, index=index, change=change):
                return [*parts[:index], change(parts[index]), *parts[index + 1 :]]

            calls.append(
                functools.partial(chart.solve_positions, changed(good), jnp.int32(3), False, False)
            )
            if index < 3:
                calls.append(
                    functools.partial(chart.solve_tables, changed(tables), sentences, False, False)
                )
    calls.append(
        lambda: chart.solve_tables(tables, [*sentences[:2], ids[:, :2], sentences[3]], False, False)
    )
    for call in calls:
        with pytest.raises((jax.errors.JaxRuntimeError, ValueError), match="wrong type or shape"):
            jax.block_until_ready(call())


@pytest.mark.parametrize("backend", BACKENDS)
@pytest.mark.parametrize("wrong", [4, -1, 1.5])
def test_a_wrong_length_is_an_error_or_under_jit_not_a_number(backend, wrong):
    scores, lengths = random_scores(0, 3, batch=(2,)), np.array([wrong, 2])
    functions = [
        lambda own: charts.log_partition(scores, own, backend=backend),
        lambda own: charts.spanning_log_partition(scores.arc[..., 0], own, backend=backend),
        *([lambda own: charts.count_trees(scores, own)] * (backend == "jax")),
    ]
    for function in functions:
        with pytest.raises(ValueError, match="whole number from 0 to 3"):
            function(lengths)
        assert np.isnan(jax.jit(function)(lengths)).tolist() == [True, False]
    corpus = data.encode(tagged("ABA", "BB"))
    batch = jax.tree.map(lambda leaf: leaf[0], data.batch(corpus).buckets[0]).replace(
        lengths=lengths
    )
    assert np.isnan(jax.jit(models.DMV(backend=backend).total)(models.harmonic(corpus), batch))


@needs_native
def test_a_kernel_that_jaxlib_refuses_gives_way_with_one_warning(monkeypatch, caplog):
    def refuse(*_):
        raise jax.errors.JaxRuntimeError("INVALID_ARGUMENT: the handler's version is too new")

    other = ctypes.CDLL(library.load()._name)
    monkeypatch.setattr(library, "load", lambda: other)
    monkeypatch.setattr(jax.ffi, "register_ffi_target", refuse)
    assert [backends.resolve("auto") for _ in range(2)] == ["jax", "jax"]
    assert caplog.text.count("does not work with") == 1


@needs_native
def test_a_kernel_from_another_jaxlib_is_tried_before_it_is_trusted(monkeypatch):
    other = ctypes.CDLL(library.load()._name)
    monkeypatch.setattr(library, "load", lambda: other)
    monkeypatch.setattr(chart, "jaxlib", types.SimpleNamespace(__version__="0.0"))
    assert jax.jit(lambda: backends.resolve("auto") == "native")()


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("g++"), reason="needs g++")
def test_the_kernels_pass_under_sanitizers(tmp_path):
    flags = [
        "-std=c++17",
        "-O0",
        "-Wno-psabi",
        "-fsanitize=address,undefined",
        "-fno-sanitize-recover=all",
    ]
    built = run(
        "g++", *flags, f"-I{NATIVE}", ROOT / "tests/native/kernel_test.cc", "-o", tmp_path / "test"
    )
    assert built.returncode == 0, built.stderr
    result = run(tmp_path / "test")
    assert result.returncode == 0 and "passed" in result.stdout, result.stderr


@pytest.mark.slow
@pytest.mark.parametrize("processor", ["x86_64", "aarch64"])
def test_every_file_compiles_for_macos(processor, tmp_path):
    pytest.importorskip("ziglang")
    command = [
        sys.executable,
        "-m",
        "ziglang",
        "c++",
        "-target",
        f"{processor}-macos",
        "-std=c++17",
    ]
    command += [
        "-O0",
        "-g0",
        "-Wno-psabi",
        "-isystem",
        jax.ffi.include_dir(),
        "-c",
        "-o",
        tmp_path / "out.o",
    ]
    for source in sorted(NATIVE.rglob("*.cc")):
        result = run(*command, source, env={"ZIG_GLOBAL_CACHE_DIR": str(tmp_path)})
        assert result.returncode == 0, result.stderr[-3000:]
