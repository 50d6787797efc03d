import os
import pathlib

import jax
import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    max_examples=25,
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def shared():
    folder = pathlib.Path(os.environ.get("GI_JAX_SHARED", "../shared")).resolve()
    if not (folder / "treebanks").is_dir():
        pytest.skip("needs the treebanks: set GI_JAX_SHARED to their folder")
    return folder


@pytest.fixture(scope="session")
def ud1(shared):
    return lambda name: shared / "treebanks" / "ud1" / f"{name}.conllu"


@pytest.fixture
def float64():
    with jax.enable_x64():
        yield


@pytest.fixture(scope="session", autouse=True)
def private_compilation_cache(tmp_path_factory):
    os.environ["GI_JAX_CACHE"] = str(tmp_path_factory.mktemp("compiled"))
