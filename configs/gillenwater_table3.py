"""Gillenwater et al. (2011), table 3: sigma, for each model and penalty."""

from _common import PENN_SHORT, experiment, extended, row
from ml_collections import ConfigDict


def get_config() -> ConfigDict:
    models: dict[str, dict] = {"dmv": {}} | {
        f"{c}-{s}": extended(c, s) for c, s in [(2, 1), (2, 2), (3, 3), (4, 4)]
    }
    rows = [row(f"em/{name}", "em", **shape) for name, shape in models.items()]
    rows += [
        row(f"{method}/{name}/{sigma}", method, sigma=sigma, **shape)
        for method in ("pr-s", "pr-as")
        for name, shape in models.items()
        for sigma in range(80, 181, 20)
    ]
    return experiment(__doc__, PENN_SHORT, rows)
