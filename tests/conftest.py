import os
import pathlib

import jax
import pytest
from hypothesis import HealthCheck, settings

import gi_jax
from gi_jax.cli.main import main
from gi_jax.storage import pretrained

os.environ["GI_JAX_CACHE"] = ""
# Tests spend their time compiling, and their inputs are too small to repay optimisation.
jax.config.update("jax_disable_most_optimizations", True)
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


@pytest.fixture(scope="session")
def real_encoder():
    try:
        return pretrained.locate_encoder(pretrained.NAME, download=True)
    except gi_jax.InputError:
        pytest.skip("the encoder cannot be downloaded")


@pytest.fixture
def float64():
    with jax.enable_x64():
        yield


@pytest.fixture(scope="session")
def sample():
    return gi_jax.sample()


@pytest.fixture(scope="session")
def sample_file(sample, tmp_path_factory):
    path = tmp_path_factory.mktemp("sample") / "sample.conllu"
    gi_jax.write(sample, path)
    return path


@pytest.fixture(scope="session")
def parser(sample):
    return gi_jax.train(sample, method="supervised")


@pytest.fixture(scope="session")
def tagger(sample):
    return gi_jax.train(sample, method="hmm", dictionary=sample, iterations=15)


@pytest.fixture
def cli(capsys):
    """Runs a command in this process, and returns its status, output and errors."""

    def run(command, *arguments, **options):
        flags = [f"--{name}={value}" for name, value in options.items()]
        status = main([command, *arguments, *flags])
        return status, *capsys.readouterr()

    return run


@pytest.fixture(scope="session")
def guide(sample):
    return gi_jax.train(sample)


@pytest.fixture(scope="session")
def file(tmp_path_factory):
    """Writes text or bytes to one file, and returns its path."""

    def write(contents):
        path.write_bytes(contents if isinstance(contents, bytes) else contents.encode())
        return path

    path = tmp_path_factory.mktemp("corpus") / "input"
    return write
