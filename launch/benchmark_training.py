"""Times training steps on real treebanks, each beside its baseline."""

import functools
import importlib.util
import pathlib
import time
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
import plain_jax
import timing
from tabulate import tabulate

import gi_jax
from gi_jax import learners, models
from gi_jax.data import Batches, Corpus, batch, buckets, encode
from gi_jax.learners.loop import jitted_step

PLAIN = "plain JAX EM"


def _compilations() -> int:
    return jitted_step._cache_size()  # type: ignore[attr-defined]


def _plain_em(corpus: Corpus) -> Callable[[], Any]:
    (bucket,) = buckets.make_buckets(corpus.offsets, [10], 1 << 40)
    start = models.harmonic(corpus)
    tables = start.root, start.child[:, :, 0], start.decision
    inputs = jax.device_put((tables, bucket.pad(corpus.tags)[0], bucket.lengths[0]))
    return lambda: plain_jax.em_step(*inputs)


def _step(
    learner: Any, start: Any, data: Callable[[], Batches], wide: bool = True
) -> Callable[[], Any]:
    with jax.enable_x64(wide):
        inputs = jax.device_put((learner, learner.init(start), data()))
    return jax.enable_x64(wide)(lambda: jitted_step(*inputs))


def _logged(data: Any, **settings: Any) -> list[float]:
    log: list[dict[str, Any]] = []
    gi_jax.train(data, log=log.append, max_length=10, devices=1, **settings)
    return [record["seconds"] for record in log]


def em_iteration(data: Any, rounds: int) -> None:
    rivals, corpus = {}, encode(data, max_length=10)
    for name, backend, wide in [
        ("kernel", "native", True),
        ("kernel, float32", "native", False),
        ("JAX back end, float32", "jax", False),
    ]:
        batches = functools.partial(batch, corpus, backend=backend)
        learner = learners.EM(models.DMV(backend=backend))
        rivals[name] = _step(learner, models.harmonic(corpus), batches, wide)
    rivals[PLAIN] = _plain_em(corpus)
    for run in rivals.values():
        found = run()[1]
        np.testing.assert_allclose(
            found["objective"] if isinstance(found, dict) else found, rivals[PLAIN]()[1], rtol=1e-4
        )
    timing.show(
        f"One EM iteration on {len(corpus)} sentences",
        timing.race(rivals, rounds),
        "ms",
        1e3,
        PLAIN,
    )


def posterior_sparsity(data: Any, rounds: int, iterations: int) -> None:
    _logged(data, method="pr-s", iterations=1)
    times = {"PR-S": sum(_logged(data, method="pr-s", iterations=iterations))}
    times[PLAIN] = (
        iterations * timing.race({PLAIN: _plain_em(encode(data, max_length=10))}, rounds)[PLAIN]
    )
    timing.show(f"{iterations} iterations, compilation left out", times, "s", 1, PLAIN)


def pools(data: Any, rounds: int, size: int) -> None:
    corpus = encode(data, max_length=10)
    batches = functools.partial(batch, corpus)
    with jax.enable_x64():
        start = models.smooth_children(models.harmonic(corpus, 2))
        stacked = jax.tree.map(lambda table: np.stack([table] * size), start)
    learner = learners.VB(models.DMV())
    single, pool = _step(learner, start, batches), _step(learners.Pool(learner), stacked, batches)
    alone = f"{size} single runs"
    compiled = _compilations()
    pool()
    compiled = _compilations() - compiled
    rivals = {
        f"a pool of {size}": pool,
        alone: lambda: [jax.block_until_ready(single()) for _ in range(size)],
    }
    timing.show(
        f"One EVG iteration (the pool compiled {compiled} time)",
        timing.race(rivals, rounds),
        "ms",
        1e3,
        alone,
    )


def search(data: pathlib.Path, seeds: int = 3) -> None:
    """The default search of `evg` beside the paper's 50 pools. Times include compilation."""
    rows = []
    for language, tags in {"en": "xpos", "da": "upos", "sv": "upos"}.items():
        for name, pools in {"search": None, "50 pools": 50}.items():
            began, energies = time.process_time(), []
            for seed in range(seeds):
                path = data / f"{language}-train.conllu"
                model = gi_jax.train(
                    path, method="evg", tags=tags, max_length=10, seed=seed, pools=pools
                )
                ends = (own[-1] for stage, own in model.training["stages"] if _is_final(stage))
                energies.append(round(max(ends), 1))
            rows.append([language, name, energies, round((time.process_time() - began) / seeds)])
    print(tabulate(rows, ["", "", "free energy by seed", "processor seconds"], "github"))


def _is_final(stage: str) -> bool:
    return stage == "evg" or stage.startswith("best of")


def fragments(data: Any, rounds: int, sweeps: int) -> None:
    seconds = _logged(data, method="tsg", start="harmonic", tags="xpos", iterations=sweeps)
    times = {"TSG sweep, one thread": float(np.mean(seconds[sweeps // 2 :]))}
    times |= timing.race({PLAIN: _plain_em(encode(data, max_length=10, tags="xpos"))}, rounds)
    timing.show(f"The later half of {sweeps} sweeps, with Penn tags", times, "ms", 1e3, PLAIN)


def tagger(words: int, rounds: int, states: int = 16) -> None:
    """On random text in which one word in five is new."""
    random, types = np.random.default_rng(0), words // 5
    ids = random.permutation(
        np.concatenate([np.arange(types), random.zipf(1.3, words - types) % types])
    )
    text = [[f"w{word}" for word in sentence] for sentence in ids.reshape(-1, 10)]
    corpus = encode(text, tags=None)
    batches = functools.partial(batch, corpus, symbols=corpus.words, chart="chain")
    model = models.FeatureHMM.of(corpus.word_names)
    with jax.enable_x64():
        inputs = jax.device_put((model, model.init(types, states), batches()))
    gradient = jax.jit(learners.expected_counts)
    rivals = {"feature HMM": jax.enable_x64()(lambda: gradient(*inputs))}
    rivals["plain HMM"] = _step(
        learners.EM(models.HMM()), models.HMM().init(types, states), batches
    )
    if importlib.util.find_spec("hmmlearn"):
        from hmmlearn.hmm import CategoricalHMM

        peer = CategoricalHMM(states, n_iter=1, implementation="scaling", random_state=0).fit(
            ids[:, None], [10] * len(text)
        )
        peer.init_params = ""
        rivals["hmmlearn"] = lambda: peer.fit(ids[:, None], [10] * len(text)) and None
    timing.show(
        f"One pass over {words} words of {types} types",
        timing.race(rivals, rounds),
        "ms",
        1e3,
        "hmmlearn",
    )
