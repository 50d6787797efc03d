"""Finds the command, parses its flags, and turns a user's mistake into one plain message."""

import gc
import importlib
import logging
import os
import sys
import textwrap
from collections.abc import Sequence
from types import ModuleType

from absl import flags

import gi_jax
from gi_jax.errors import InputError, Terminated, suggest

COMMANDS = ("demo", "train", "parse", "evaluate", "tag", "suggest", "inspect", "report", "convert")


class _Formatter(logging.Formatter):
    def format(self, record: logging.LogRecord) -> str:
        return ("warning: " if record.levelno >= logging.WARNING else "") + record.getMessage()


def _command(name: str) -> ModuleType:
    return importlib.import_module(f"gi_jax.cli.{name}")


def _overview() -> str:
    lines = [f"  {name:<10}{str(_command(name).__doc__).splitlines()[0]}" for name in COMMANDS]
    return "\n".join(
        ["gi-jax learns dependency grammars from text that has no trees.\n"]
        + ["Usage: gi-jax COMMAND [--flag=value ...]\n", *lines]
        + ["\nTry 'gi-jax demo', 'gi-jax train --help' or 'gi-jax --version'."]
    )


def _help(command: ModuleType, values: flags.FlagValues) -> str:
    lines = [str(command.__doc__), "Flags:"]
    for name in values:
        flag = values[name]
        shown = flag.default not in (None, False, [], "")
        lines.append(
            f"  --{name}" + ("" if flag.boolean else f"={flag.default}" if shown else "=...")
        )
        lines += textwrap.wrap(flag.help, 96, initial_indent=" " * 6, subsequent_indent=" " * 6)
    return "\n".join(lines)


def _run(arguments: list[str]) -> None:
    name, *rest = arguments or ["--help"]
    if name == "help" and rest:
        name, rest = rest[0], ["--help"]
    if name in ("--help", "-h", "help", "--version"):
        print(f"gi-jax {gi_jax.__version__}" if name == "--version" else _overview())
        return
    if name not in COMMANDS:
        raise InputError(f"unknown command {name!r}. {suggest(name, COMMANDS)}")
    command, values = _command(name), flags.FlagValues()
    command.define(values)
    if {"--help", "-h"} & set(rest):
        print(_help(command, values))
        return
    try:
        stray = values(["gi-jax", *rest])[1:]
    except flags.UnrecognizedFlagError as error:
        raise InputError(
            f"unknown flag --{error.flagname}. {suggest(error.flagname, values, '--')}"
        ) from None
    except flags.Error as error:
        raise InputError(f"{error}. See 'gi-jax {name} --help'.") from None
    if stray:
        raise InputError(
            f"unexpected argument {stray[0]!r}. Write --flag=value; see 'gi-jax {name} --help'."
        )
    if missing := [f"--{flag}" for flag in command.REQUIRED if not values[flag].value]:
        raise InputError(f"{name} needs {' and '.join(missing)}. See 'gi-jax {name} --help'.")
    command.run(values)


def main(arguments: Sequence[str] | None = None, quiet: bool = False) -> int:
    """Runs a command and returns its exit status. `quiet` leaves out all but errors."""
    handler, logger = logging.StreamHandler(), logging.getLogger("gi_jax")
    handler.setFormatter(_Formatter())
    earlier = logger.level, logger.propagate
    logger.addHandler(handler)
    logger.setLevel(logging.ERROR if quiet else logging.INFO)
    logger.propagate = False
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")
    # Imports and sentences make many objects and few cycles, so collecting often only costs time.
    thresholds = gc.get_threshold()
    gc.set_threshold(100_000)
    try:
        _run(list(sys.argv[1:] if arguments is None else arguments))
        sys.stdout.flush()
        return 0
    except BrokenPipeError:
        # The reader has left. Python flushes standard output again at exit, so close that quietly.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (InputError, OSError) as error:
        print(f"gi-jax: {error}", file=sys.stderr)
        return 1
    except MemoryError:
        print("gi-jax: out of memory. Use less data, or a lower --max_length.", file=sys.stderr)
        return 1
    except (KeyboardInterrupt, Terminated) as stop:
        print("gi-jax: interrupted. Training carries on with --resume.", file=sys.stderr)
        return 143 if isinstance(stop, Terminated) else 130
    finally:
        gc.set_threshold(*thresholds)
        logger.removeHandler(handler)
        logger.setLevel(earlier[0])
        logger.propagate = earlier[1]
