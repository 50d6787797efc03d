"""The file that holds a model or a checkpoint: a header line, then checksummed msgpack."""

import hashlib
import json
from typing import cast

import numpy as np
from flax import serialization

from gi_jax.corpus.lines import Path
from gi_jax.corpus.writer import replacing
from gi_jax.errors import InputError
from gi_jax.records import Json

MAGIC = b"gi-jax "
# Version 2 names the leaves of a checkpoint, and adds the guide. Other models are laid out as in 1.
VERSION = 2
Arrays = dict[str, np.ndarray]


def is_container(path: Path) -> bool:
    try:
        with open(path, "rb") as stream:
            return stream.read(len(MAGIC) + 1) == MAGIC + b"{"
    except OSError:
        return False


def write(path: Path, holds: str, description: Json, arrays: Arrays) -> None:
    named = {name: np.asarray(array) for name, array in sorted(arrays.items())}
    payload = serialization.msgpack_serialize(
        {"description": json.dumps(description), "arrays": named}
    )
    header = {"holds": holds, "version": VERSION, "sha256": hashlib.sha256(payload).hexdigest()}
    with replacing(path) as stream:
        stream.write(MAGIC + json.dumps(header).encode() + b"\n")
        stream.write(payload)


def damaged(path: Path, holds: str, cause: object) -> InputError:
    return InputError(f"{path}: the {holds} is damaged: {cause}. Restore a copy, or train again.")


def contents(path: Path, holds: str, optional: bool = False) -> bytes:
    try:
        with open(path, "rb") as stream:
            if (start := stream.read(len(MAGIC))) != MAGIC:
                raise InputError(f"{path}: this is not a gi-jax {holds}, or it is damaged.")
            return start + stream.read()
    except OSError as error:
        if optional and isinstance(error, FileNotFoundError):
            return b""
        raise InputError(f"{path}: cannot read the {holds}: {error.strerror}.") from None


def read(path: Path, holds: str) -> tuple[Json, Arrays]:
    return decode(contents(path, holds), path, holds)


def decode(whole: bytes, path: Path, holds: str) -> tuple[Json, Arrays]:
    line = whole[: whole.find(b"\n", 0, 1024) + 1]
    payload = memoryview(whole)[len(line) :]
    try:
        header = json.loads(line[len(MAGIC) :])
        if header["version"] > VERSION:
            raise InputError(
                f"{path}: the file has format {header['version']}, and this gi-jax reads up to "
                f"{VERSION}. Upgrade gi-jax."
            )
        if header["holds"] != holds:
            raise InputError(f"{path}: this is a {header['holds']}, not a {holds}.")
        if (
            header["version"] not in range(1, VERSION + 1)
            or header["sha256"] != hashlib.sha256(payload).hexdigest()
        ):
            raise damaged(path, holds, "its checksum does not match")
        found = serialization.msgpack_restore(cast(bytes, payload))
        if not all(array.dtype.kind in "biuf" for array in found["arrays"].values()):
            raise TypeError
        return json.loads(found["description"]), found["arrays"]
    except InputError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise damaged(path, holds, "it cannot be decoded") from None
