"""Finds a pretrained encoder on disk or on the Hugging Face hub, checks it, and loads it.

It reads only JSON and safetensors, so no pickle and no code comes with the download.
"""

import functools
import hashlib
import importlib.util
import json
import logging
import os
from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from gi_jax.errors import InputError
from gi_jax.models.encoder import Encoder, Layer

logger = logging.getLogger(__name__)

NAME, LAYERS = "FacebookAI/xlm-roberta-base", 8
_FILES = ("config.json", "tokenizer.json", "model.safetensors")
_TABLE = "embeddings.word_embeddings.weight"


class Source(NamedTuple):
    """An encoder's name on the hub, or its folder, and the SHA-256 of its weights."""

    name: str
    checksum: str


def require_extra() -> None:
    if not all(map(importlib.util.find_spec, ("huggingface_hub", "safetensors", "tokenizers"))):
        raise InputError(
            "the encoder needs huggingface_hub, safetensors and tokenizers. In a checkout of "
            "gi-jax, install them with: pip install '.[encoder]'"
        )


def _download(name: str, allowed: bool) -> list[str]:
    import huggingface_hub as hub

    paths = [hub.try_to_load_from_cache(name, file) for file in _FILES]
    if all(isinstance(path, str) for path in paths):
        return list(map(str, paths))
    if not allowed:
        raise InputError(
            f"the model needs the encoder {name}, which is not on this machine. Pass "
            f"--encoder={NAME} to download it (1.1 GB), or --encoder=FOLDER."
        )
    logger.info("Downloading %s, 1.1 GB, to %s.", name, hub.constants.HF_HUB_CACHE)
    try:
        return [hub.hf_hub_download(name, file) for file in _FILES]
    except Exception as error:  # Each HTTP library that the hub has used raises its own kinds.
        raise InputError(
            f"cannot download {name} ({type(error).__name__}). Check the network and the free disk "
            f"space, and run this again. Or copy {', '.join(_FILES)} from "
            f"https://huggingface.co/{name} to a folder, and pass --encoder=FOLDER."
        ) from None


def locate_encoder(name: str, download: bool) -> list[str]:
    """The paths of the config, the tokenizer and the weights."""
    require_extra()
    name = os.fspath(name)
    if not os.path.isdir(name):
        if name != NAME:
            raise InputError(f"--encoder must be {NAME}, or a folder that holds it, not {name!r}.")
        return _download(name, download)
    paths = [os.path.join(name, file) for file in _FILES]
    if missing := [os.path.basename(path) for path in paths if not os.path.isfile(path)]:
        raise InputError(
            f"{name}: the folder lacks {', '.join(missing)}. Get them from "
            f"https://huggingface.co/{NAME}."
        )
    return paths


def _require_checksum(path: str, checksum: str) -> None:
    with open(path, "rb") as stream:
        if hashlib.file_digest(stream, "sha256").hexdigest() != checksum:
            raise InputError(
                f"{os.path.realpath(path)}: these are not the weights of {NAME} that the model "
                "learned with. The file is cut short, or is another encoder. Delete it, and pass "
                f"--encoder={NAME} to download it again."
            )


def read_encoder(paths: Sequence[str], layers: int) -> Encoder:
    from safetensors import safe_open
    from tokenizers import Tokenizer

    with open(paths[0], encoding="utf-8") as stream:
        config = json.load(stream)
    tokenizer: Any = Tokenizer.from_file(paths[1])
    if hasattr(tokenizer, "compile"):  # From version 1 of the library.
        tokenizer = tokenizer.compile()
    with safe_open(paths[2], "np") as stored:
        names = stored.keys()
    prefix = "roberta." * (f"roberta.{_TABLE}" in names)

    # Each read opens the file again, so that the pages which it touched leave the memory.
    def group(start: str, transpose: bool) -> Layer:
        with safe_open(paths[2], "np") as stored:
            arrays = {
                name.removeprefix(prefix + start): stored.get_tensor(name)
                for name in names
                if name.startswith(prefix + start) and name != prefix + _TABLE
            }
        return jax.device_put({name: a.T if transpose else a for name, a in arrays.items()})

    def look_up(ids: np.ndarray) -> np.ndarray:
        with safe_open(paths[2], "np") as stored:
            table = stored.get_slice(prefix + _TABLE)
            return np.concatenate([table[index : index + 1] for index in ids.tolist()])

    def split(words: Sequence[str]) -> list[list[int]]:
        encoded = tokenizer.encode_batch(list(words), add_special_tokens=False)
        return [list(found.ids) for found in encoded]

    used = [group(f"encoder.layer.{index}.", True) for index in range(layers)]
    shape = config["num_attention_heads"], config["layer_norm_eps"]
    return Encoder(split, look_up, group("embeddings.", False), used, *shape)


def load(source: Source, download: bool = False) -> Encoder:
    """Only the first layers, and only the embeddings of the pieces that are met."""
    if source.name != NAME and not (download or os.path.isdir(source.name)):
        source = source._replace(name=NAME)  # The model's folder is on another machine.
    paths = locate_encoder(source.name, download)
    return _checked(tuple(paths), source.checksum, tuple(map(os.path.getmtime, paths)))


@functools.lru_cache(1)
def _checked(paths: tuple[str, ...], checksum: str, times: tuple[float, ...]) -> Encoder:
    _require_checksum(paths[2], checksum)
    try:
        return read_encoder(paths, LAYERS)
    except MemoryError:
        raise
    except Exception as error:  # `tokenizers` raises plain exceptions.
        raise InputError(
            f"{os.path.dirname(paths[1])}: config.json or tokenizer.json is damaged ({error}). "
            f"Delete them, and get them again from https://huggingface.co/{NAME}."
        ) from None
