"""Times training steps on real treebanks, each beside its baseline."""

import importlib.util
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
import plain_jax
import timing

import gi_jax
from gi_jax.corpus import batching
from gi_jax.learners import data as datasets
from gi_jax.learners.em import EM
from gi_jax.learners.loop import jitted_step
from gi_jax.learners.restarts import Pool
from gi_jax.learners.vb import VB
from gi_jax.models import hmm, smoothing
from gi_jax.recipes import classic
from gi_jax.recipes.hmm import TaggerBuilder
from gi_jax.recipes.job import Job
from gi_jax.recipes.settings import Settings

PLAIN = "plain JAX EM"


def _compilations() -> int:
    return jitted_step._cache_size()  # type: ignore[attr-defined]


def _job(data: Any, **settings: Any) -> Job:
    return Job(
        data, Settings.of(max_length=10, devices=1, **{"method": "em"} | settings).resolved()
    )


def _plain_em(job: Job) -> Callable[[], Any]:
    (bucket,) = batching.make_buckets(job.corpus.offsets, [10], 1 << 40)
    start = classic.starting_grammar(job)
    tables = start.root, start.child[:, :, 0], start.decision
    inputs = jax.device_put((tables, bucket.pad(job.corpus.tags)[0], bucket.lengths[0]))
    return lambda: plain_jax.em_step(*inputs)


def _step(
    learner: Any, start: Any, data: Callable[[], datasets.Data], wide: bool = True
) -> Callable[[], Any]:
    with jax.enable_x64(wide):
        inputs = jax.device_put((learner, learner.init(start), data()))
    return jax.enable_x64(wide)(lambda: jitted_step(*inputs))


def _logged(data: Any, **settings: Any) -> list[float]:
    log: list[dict[str, Any]] = []
    gi_jax.train(data, log=log.append, max_length=10, devices=1, **settings)
    return [record["seconds"] for record in log]


def em_iteration(data: Any, rounds: int) -> None:
    rivals = {}
    for name, backend, wide in [
        ("kernel", "native", True),
        ("kernel, float32", "native", False),
        ("JAX back end, float32", "jax", False),
    ]:
        job = _job(data, backend=backend)
        rivals[name] = _step(EM(job.dmv()), classic.starting_grammar(job), job.data, wide)
    rivals[PLAIN] = _plain_em(job)
    for run in rivals.values():
        found = run()[1]
        np.testing.assert_allclose(
            found["objective"] if isinstance(found, dict) else found, rivals[PLAIN]()[1], rtol=1e-4
        )
    timing.show(
        f"One EM iteration on {len(job.corpus)} sentences",
        timing.race(rivals, rounds),
        "ms",
        1e3,
        PLAIN,
    )


def posterior_sparsity(data: Any, rounds: int, iterations: int) -> None:
    _logged(data, method="pr-s", iterations=1)
    times = {"PR-S": sum(_logged(data, method="pr-s", iterations=iterations))}
    times[PLAIN] = iterations * timing.race({PLAIN: _plain_em(_job(data))}, rounds)[PLAIN]
    timing.show(f"{iterations} iterations, compilation left out", times, "s", 1, PLAIN)


def pools(data: Any, rounds: int, size: int) -> None:
    job = _job(data, method="evg")
    with jax.enable_x64():
        start = classic.starting_grammar(job)
        stacked = jax.tree.map(lambda table: np.stack([table] * size), start)
    learner = VB(job.dmv(), smoothing.dirichlet_prior(start))
    single, pool = _step(learner, start, job.data), _step(Pool(learner), stacked, job.data)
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


def fragments(data: Any, rounds: int, sweeps: int) -> None:
    seconds = _logged(data, method="tsg", tags="xpos", iterations=sweeps)
    times = {"TSG sweep, one thread": float(np.mean(seconds[sweeps // 2 :]))}
    times |= timing.race({PLAIN: _plain_em(_job(data, tags="xpos"))}, rounds)
    timing.show(f"The later half of {sweeps} sweeps, with Penn tags", times, "ms", 1e3, PLAIN)


def tagger(words: int, rounds: int, states: int = 16) -> None:
    """On random text in which one word in five is new."""
    random, types = np.random.default_rng(0), words // 5
    ids = random.permutation(
        np.concatenate([np.arange(types), random.zipf(1.3, words - types) % types])
    )
    text = [[f"w{word}" for word in sentence] for sentence in ids.reshape(-1, 10)]
    job = _job(text, method="hmm", states=states)
    with jax.enable_x64():
        built = TaggerBuilder(job)
        start = hmm.HmmTables(
            hmm.Transitions(built.noise(states), built.noise(states, states + 1)),
            built.noise(len(built.feature_names), states),
        )
        inputs = jax.device_put((hmm.FeatureHMM(built.features), start, built.data))
    gradient = jax.jit(datasets.expected_counts)
    rivals = {"feature HMM": jax.enable_x64()(lambda: gradient(*inputs))}
    plain = jax.tree.map(np.asarray, inputs[0].rules(start))
    rivals["plain HMM"] = _step(EM(hmm.HMM()), plain, lambda: built.data)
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
