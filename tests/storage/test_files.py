import errno
import json
import os
import pathlib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import gi_jax
from gi_jax import InputError
from gi_jax.native import fragments
from gi_jax.storage import container
from tests.support import assert_same_model

SAVED = pathlib.Path(__file__).parent / "version1"
EXPECTED = json.loads((SAVED / "expected.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_version_1_models_open_whole(name, sample, tmp_path):
    model = gi_jax.load(SAVED / name)
    (found,) = (gi_jax.tag if model.kind == "hmm" else gi_jax.parse)(model, sample[0])
    assert [found.tags, found.heads] == EXPECTED[name] and gi_jax.inspect(model)
    model.save(tmp_path / "copy")
    copy, original = (path.read_bytes() for path in (tmp_path / "copy", SAVED / name))
    assert copy == original.replace(b'"version": 1', b'"version": 2', 1)


def test_a_saved_corrector_still_finds_its_features(sample):
    """A change of features or hashing would leave the file readable and its weights meaningless."""
    posteriors = gi_jax.arc_posteriors(SAVED / "corrected.model", sample[:10])
    assert sum((matrix**2).sum() for matrix in posteriors) == pytest.approx(50.209639, abs=1e-4)


@pytest.mark.parametrize("method", ["em", "tsg"])
def test_version_1_checkpoints_resume(sample, tmp_path, method):
    (tmp_path / "m.checkpoint").write_bytes((SAVED / f"{method}.checkpoint").read_bytes())
    log = []
    gi_jax.train(
        sample[:8], method=method, iterations=3, out=tmp_path / "m", resume=True, log=log.append
    )
    assert [record["iteration"] for record in log] == [2]


@settings(max_examples=100)
@given(place=st.floats(0, 1, exclude_max=True), bit=st.integers(0, 7), cut=st.booleans())
def test_any_damage_is_refused(tmp_path_factory, place, bit, cut):
    contents, path = (
        bytearray((SAVED / "auto.model").read_bytes()),
        tmp_path_factory.getbasetemp() / "damaged",
    )
    index = int(place**4 * len(contents))
    contents[index] ^= 1 << bit
    path.write_bytes(contents[:index] if cut else contents)
    with pytest.raises(InputError):
        gi_jax.load(path)


@pytest.mark.parametrize("name", ["auto.model", "corrected.model", "tsg.model", "hmm.model"])
@given(data=st.data())
def test_a_wrong_part_under_a_right_checksum_is_refused(tmp_path_factory, name, data):
    description, arrays = container.read(SAVED / name, "model")
    path = tmp_path_factory.getbasetemp() / "wrong"
    if data.draw(st.booleans()):
        key = data.draw(st.sampled_from([key for key in arrays if key[0] not in "123456789m"]))
        arrays[key] = data.draw(st.sampled_from([arrays[key][..., None], arrays[key] * np.nan]))
    else:
        key = data.draw(st.sampled_from(["tags", "column", "tag_map", "symbols"]))
        description["vocabulary"][key] = data.draw(st.sampled_from([None, 3, [[99, "x"]], "x"]))
    container.write(path, "model", description, arrays)
    with pytest.raises(InputError, match="damaged"):
        gi_jax.load(path)


def test_damaged_fragments_never_reach_native_code(tmp_path, monkeypatch):
    monkeypatch.setattr(fragments, "_call", lambda *_: pytest.fail("native code was called"))
    description, arrays = container.read(SAVED / "tsg.model", "model")
    for index in range(0, len(arrays["0/counts"]), 17):
        counts = arrays["0/counts"].copy()
        counts[index] = -7
        container.write(tmp_path / "m", "model", description, arrays | {"0/counts": counts})
        with pytest.raises(InputError, match="damaged"):
            list(gi_jax.parse(tmp_path / "m", gi_jax.sample()))


def test_a_newer_format_says_to_upgrade(tmp_path):
    (tmp_path / "m").write_bytes(
        (SAVED / "hmm.model").read_bytes().replace(b'"version": 1', b'"version": 3', 1)
    )
    with pytest.raises(InputError, match="Upgrade"):
        gi_jax.load(tmp_path / "m")


def test_a_full_disk_leaves_the_model_and_checkpoint_whole(sample, tmp_path, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    gi_jax.train(sample, method="em", iterations=2, out=tmp_path / "m")
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    monkeypatch.setattr(os, "fsync", full)
    for seconds in (0, 100):
        with pytest.raises(InputError, match="No space"):
            gi_jax.train(
                sample, method="em", iterations=4, out=tmp_path / "m", checkpoint_seconds=seconds
            )
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.parametrize(
    "own",
    [
        *({"method": method} for method in ("pr-s", "hmm")),
        {"method": "neural", "search": 2},
        {"method": "rules", "known_heads": True},
        {"method": "em", "batch_size": 10},
        {"method": "tsg", "chains": 2, "start": "harmonic", "iterations": 12},
        {"method": "l-evg", "pools": 2, "pool_size": 2, "pool_iterations": 2},
        {
            "method": "mixture",
            "helpers": [gi_jax.sample(), gi_jax.sample()[:9]],
            "em_iterations": 2,
        },
    ],
    ids=lambda own: own["method"],
)
@pytest.mark.slow
def test_resuming_gives_the_unbroken_model(sample, tmp_path, own):
    own, seen = {"iterations": 4} | own, []

    def break_off(record):
        if len(seen) == 3:
            raise KeyboardInterrupt
        seen.append(record)

    with pytest.raises(KeyboardInterrupt):
        gi_jax.train(sample, out=tmp_path / "m", log=break_off, checkpoint_seconds=0, **own)
    resumed = gi_jax.train(sample, out=tmp_path / "m", resume=True, log=seen.append, **own)
    assert_same_model(resumed, gi_jax.train(sample, **own))
    assert len(seen) == sum(len(objectives) for _, objectives in resumed.training["stages"])


def test_resuming_with_other_data_or_settings_is_refused(sample, tmp_path):
    base = {"method": "em", "iterations": 2, "out": tmp_path / "m"}
    gi_jax.train(sample, **base)
    for data, changed, message in [
        (sample[1:], {}, "differ: data"),
        (sample, {"stop_valence": 3}, "differ: stop_valence"),
        (sample, {"rules": "universal"}, "differ: rules"),
        (sample, {"iterations": 1}, "has done 2"),
    ]:
        with pytest.raises(InputError, match=message):
            gi_jax.train(data, resume=True, **base | changed)
