"""Times rivals in turns, so that a change in the machine's load falls on all of them."""

import time
from collections.abc import Callable, Mapping
from typing import Any

import jax
import numpy as np
from tabulate import tabulate


def race(
    rivals: Mapping[str, Callable[[], Any]], rounds: int, seconds: float = 0.15
) -> dict[str, float]:
    """Each rival's median time for a call. The first call, which may compile, is left out."""
    times: dict[str, list[float]] = {name: [] for name in rivals}
    for run in rivals.values():
        jax.block_until_ready(run())
    for _ in range(rounds):
        for name, run in rivals.items():
            began, calls = time.perf_counter(), 0
            while not calls or time.perf_counter() - began < seconds:
                jax.block_until_ready(run())
                calls += 1
            times[name].append((time.perf_counter() - began) / calls)
    return {name: float(np.median(values)) for name, values in times.items()}


def show(title: str, times: Mapping[str, float], unit: str, scale: float, *baselines: str) -> None:
    rows = [
        {"": name, unit: f"{value * scale:.3g}" if value * scale < 1000 else f"{value * scale:.0f}"}
        | {
            f"speed against {base}": f"{times[base] / value:.2f}"
            for base in baselines
            if base in times
        }
        for name, value in times.items()
    ]
    print(
        f"\n{title}\n\n{tabulate(rows, 'keys', tablefmt='github', disable_numparse=True)}",
        flush=True,
    )
