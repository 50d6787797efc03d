"""Keeps compiled programs between commands. A damaged entry is dropped and compiled again."""

import contextlib
import glob
import os
import re
import warnings
from typing import Any

_MOST_BYTES = 1 << 28
_COMPLAINT = "Error (?:reading|writing) persistent compilation cache entry for '([^']*)'"


def _remove(path: str) -> None:
    with contextlib.suppress(OSError):  # Another command may have got there first.
        os.remove(path)


def _trim(folder: str) -> None:
    entries, total = [], 0
    for path in glob.glob(os.path.join(glob.escape(folder), "*-cache")):
        with contextlib.suppress(OSError):
            entries.append((os.path.getmtime(path), os.path.getsize(path), path))
    for _, size, path in sorted(entries, reverse=True):
        if (total := total + size) > _MOST_BYTES:
            _remove(path)


def _heal_on_complaint(folder: str) -> None:
    """JAX warns of an entry that it cannot read, and then writes it only if it is not there.

    An entry that another command is still writing looks damaged too, and is as safe to drop.
    """
    show = getattr(warnings.showwarning, "original", warnings.showwarning)

    def heal(message: Warning | str, *details: Any, **options: Any) -> None:
        if not (found := re.match(_COMPLAINT, str(message))):
            show(message, *details, **options)
            return
        for path in glob.glob(glob.escape(os.path.join(folder, found[1])) + "*-cache"):
            _remove(path)

    vars(heal)["original"] = show
    warnings.showwarning = heal
    warnings.filterwarnings("always", _COMPLAINT)


def use_compilation_cache() -> None:
    """In GI_JAX_CACHE, or the user's cache directory. Without a writable one, there is no cache."""
    import jax

    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    folder = os.environ.get("GI_JAX_CACHE", os.path.join(home, "gi-jax"))
    if not folder or os.environ.get("JAX_COMPILATION_CACHE_DIR"):
        return
    with contextlib.suppress(OSError):
        os.makedirs(folder, exist_ok=True)
    if os.path.isdir(folder) and os.access(folder, os.W_OK):
        _trim(folder)
        _heal_on_complaint(folder)
        jax.config.update("jax_compilation_cache_dir", folder)
        jax.config.update("jax_persistent_cache_min_compile_time_secs", 0)
