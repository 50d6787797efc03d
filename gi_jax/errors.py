"""The exception that a user's mistake raises, and helpers for its messages."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """A mistake in a file, a setting or a model. Its message gives the cause and the remedy."""


def suggest(name: str, known: Iterable[str], prefix: str = "") -> str:
    """A sentence that offers the known name nearest to a mistyped one, or else lists them."""
    names = list(known)
    nearest = difflib.get_close_matches(name.lower(), names, n=1, cutoff=0.5)
    if nearest:
        return f"Did you mean {prefix}{nearest[0]}?"
    return f"Choose from {', '.join(prefix + known_name for known_name in names)}."


def require_choice(what: str, name: str, known: Iterable[str]) -> None:
    names = list(known)
    if name not in names:
        raise InputError(f"unknown {what} {name!r}. {suggest(str(name), names)}")


class Terminated(SystemExit):
    """SIGTERM arrived during training, and any checkpoint has been saved."""

    def __init__(self) -> None:
        super().__init__(143)
