"""The two promises: programs written against a release keep working, and its files keep opening."""

import functools
import json
import pathlib
import shutil

import pytest

import gi_jax
from tests.release import cases
from tests.support import needs_native

SAVED = pathlib.Path(__file__).parent / "version1"
EXPECTED = json.loads((SAVED / "expected.json").read_text(encoding="utf-8"))
NAMES = [pytest.param(name, marks=[needs_native] * (name == "tsg")) for name in cases.CASES]
REQUIRED = "<class 'inspect._empty'>"


def test_every_public_name_takes_its_released_arguments():
    now = cases.signatures()
    for name, released in EXPECTED["signatures"].items():
        if name not in now:  # An attribute of instances.
            assert functools.reduce(getattr, name.split(".")[1:], gi_jax)
        current = {own[0]: (place, *own[1:]) for place, own in enumerate(now.get(name, ()))}
        for place, (argument, kind, default) in enumerate(released):
            new_place, new_kind, new_default = current.pop(argument)
            assert new_kind == kind and default in (new_default, REQUIRED), (name, argument)
            assert new_place == place or "KEYWORD" in kind.split("_OR_")[0], (name, argument)
        assert all(default != REQUIRED for *_, default in current.values()), name


@pytest.mark.parametrize("command", EXPECTED["flags"])
def test_every_flag_remains_with_its_type(command):
    assert EXPECTED["flags"][command].items() <= cases.command_flags(command).items()


def assert_holds(found, wanted, tolerance):
    """Every key of `wanted` is still there with its value."""
    if isinstance(wanted, dict):
        for key, value in wanted.items():
            assert_holds(found[key], value, tolerance)
    elif isinstance(wanted, list):
        for pair in zip(found, wanted, strict=True):
            assert_holds(*pair, tolerance)
    elif isinstance(wanted, float):
        assert found == pytest.approx(wanted, rel=tolerance, abs=tolerance)
    else:
        assert found == wanted


@pytest.mark.parametrize("name", NAMES)
def test_a_saved_model_opens_whole_and_survives_saving_again(name, tmp_path):
    model, wanted = gi_jax.load(SAVED / f"{name}.model"), EXPECTED["models"][name]
    model.save(tmp_path / "again")
    parts = model.kind, model.settings, model.vocabulary, model.parameters, model.training
    for own in (model, gi_jax.load(tmp_path / "again"), gi_jax.Model(*parts, model.tagger)):
        assert cases.views(own).keys() == wanted["views"].keys()
        assert_holds(cases.views(own), wanted["views"], 1e-12)
        assert_holds(cases.behaviour(own), wanted["behaviour"], 1e-7)
        assert gi_jax.inspect(own) == wanted["text"]


@pytest.mark.parametrize("name", [name for name in NAMES if name.values != ("supervised",)])
def test_a_saved_checkpoint_resumes_to_the_released_model(name, tmp_path):
    (data, settings), log = cases.arguments(name, SAVED), []
    shutil.copy(SAVED / f"{name}.model.checkpoint", tmp_path / "m.checkpoint")
    model = gi_jax.train(data, out=tmp_path / "m", resume=True, log=log.append, **settings)
    wanted = EXPECTED["models"][name]
    stages = wanted["views"]["training"]["stages"]
    assert len(log) == sum(len(objectives) for _, objectives in stages) - cases.CASES[name][1]
    assert_holds(cases.behaviour(model), wanted["behaviour"], 1e-5)
    for view in ("kind", "vocabulary", "parameters"):
        assert_holds(cases.views(model)[view], wanted["views"][view], 1e-4)
    assert_holds(model.training["stages"], stages, 1e-5)
