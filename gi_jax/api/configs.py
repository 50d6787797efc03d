"""Reads settings from a config: Python with an ml_collections `get_config()`, or JSON."""

import json
import os
import runpy
import sys

from gi_jax.errors import InputError, require_choice
from gi_jax.records import Json


def read(path: str) -> Json:
    """A Python config is run as code, and may import the configs beside it."""
    sys.path.insert(0, os.path.dirname(os.path.abspath(path)))
    try:
        if path.endswith(".json"):
            with open(path, "rb") as stream:
                return dict(json.load(stream))
        config = runpy.run_path(path)["get_config"]()
        return config.to_dict() if hasattr(config, "to_dict") else dict(config)
    except ModuleNotFoundError as error:
        raise InputError(f"{path}: cannot read the config: {error}. Install it with pip.") from None
    except Exception as error:  # It is the user's own program, which can fail in any way.
        raise InputError(
            f"{path}: cannot read the config: {type(error).__name__}: {error}. "
            "It must be JSON, or Python that defines get_config()."
        ) from None
    finally:
        del sys.path[0]


def training_settings(name: str) -> Json:
    """The settings in `FILE`, or in `FILE:ROW` with those of one row of its experiment."""
    path, _, row = (name, "", "") if os.path.exists(name) else name.partition(":")
    settings = read(path)
    rows = {entry["name"]: entry for entry in settings.pop("experiment", {}).get("rows", ())}
    if rows and not row:
        raise InputError(
            f"{path}: choose a row, as in --config={path}:ROW, from {', '.join(rows)}."
        )
    if row:
        require_choice("row", row, rows)
    return settings | rows.get(row, {}).get("settings", {})
