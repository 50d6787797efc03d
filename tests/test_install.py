"""Installing as users do, and surviving what happens on their machines."""

import ast
import os
import shutil
import site
import subprocess
import sys

import pytest

from tests.support import ENVIRONMENT, GI_JAX, ROOT, run

# Refuses the network and the optional libraries, as a bare install on a field laptop does.
BARE = """
import socket, sys
socket.socket.connect = None
sys.modules.update(dict.fromkeys(["matplotlib", "ml_collections", "tokenizers"]))
sys.path[:0] = sys.argv[1].split(":")
import gi_jax.cli.main
assert gi_jax.__file__.startswith(sys.path[0])
sys.exit(gi_jax.cli.main.main(sys.argv[2:]))
"""


@pytest.mark.slow
@pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a git checkout")
@pytest.mark.parametrize("source, compiler", [("wheel", True), ("git", False)])
def test_an_install_parses_raw_text_with_no_network_and_no_home(source, compiler, tmp_path):
    pip, copy = [sys.executable, "-m", "pip"], tmp_path / "copy"
    for name in run("git", "ls-files", cwd=ROOT).stdout.splitlines():
        (copy / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / name, copy / name)
    options = ["--no-deps", "--no-build-isolation", "--no-index", "--no-cache-dir"]
    env = {"CXXFLAGS": "-O0"} if compiler else {"CC": "false", "CXX": "false"}
    if source == "wheel":
        built = run(*pip, "wheel", *options, f"--wheel-dir={tmp_path}", copy, env=env)
        assert built.returncode == 0, built.stderr
        (place,) = tmp_path.glob("*.whl")
    else:
        for step in ("init -q", "add -fA", "-c user.name=test -c user.email= commit -qm test"):
            assert run("git", *step.split(), cwd=copy).returncode == 0
        place = f"git+{copy.as_uri()}"
    installed = run(*pip, "install", *options, f"--target={tmp_path}/site", place, env=env)
    assert installed.returncode == 0, installed.stderr
    (tmp_path / "story.txt").write_text("The owl sleeps. It hunts at night!")
    (tmp_path / "home").write_text("")  # Nothing can be made under a file, even by root.
    env = {
        name: own
        for name, own in os.environ.items()
        if not name.startswith(("GI_JAX", "XDG", "JAX"))
    }
    paths = ":".join([f"{tmp_path}/site", *site.getsitepackages()])
    for command, wanted in (("parse", "\troot\t"), ("report --out=/dev/stdout", "Word order")):
        result = subprocess.run(
            [sys.executable, "-S", "-c", BARE, paths, *command.split(), "--data=story.txt"],
            cwd=tmp_path,
            env=env | {"HOME": str(tmp_path / "home")},
            capture_output=True,
            text=True,
        )
        assert result.returncode == 0 and wanted in result.stdout, result.stderr
        assert ("slower path" in result.stderr) != compiler


@pytest.mark.slow
def test_a_damaged_cache_heals_and_two_commands_share_it(sample_file, tmp_path):
    command = [*GI_JAX, "train", "--method=em", "--iterations=1", f"--data={sample_file}"]
    env = ENVIRONMENT | {"GI_JAX_CACHE": str(tmp_path / "cache"), "JAX_COMPILATION_CACHE_DIR": ""}

    def train_twice_at_once():
        both = [
            subprocess.Popen(
                [*command, f"--out={tmp_path}/{own}"], env=env, stderr=subprocess.PIPE, text=True
            )
            for own in "ab"
        ]
        assert all("arning" not in own.communicate()[1] and own.returncode == 0 for own in both)
        assert (tmp_path / "a").read_bytes() == (tmp_path / "b").read_bytes()
        return list((tmp_path / "cache").glob("*-cache"))

    for entry in train_twice_at_once():
        entry.write_bytes(b"damaged")
    entries = train_twice_at_once()
    assert entries and b"damaged" not in [entry.read_bytes() for entry in entries]


def test_every_text_file_names_its_encoding_and_no_call_is_unix_only():
    unix = {
        "fork",
        "wait4",
        "getuid",
        "geteuid",
        "sched_getaffinity",
        "SIGKILL",
        "SIGALRM",
        "symlink",
        "nice",
    }
    faults = []
    for path in [*ROOT.glob("gi_jax/**/*.py"), *ROOT.glob("launch/*.py")]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            text = ast.unparse(node) if isinstance(node, ast.Call | ast.Import) else ""
            opens = text.startswith("open(") or text.endswith(("read_text()", "write_text()"))
            if opens and not any(own in text for own in ("'rb'", "'wb'", "encoding=")):
                faults.append(f"{path.name}: {text}")
            uses = text in ("import fcntl", "import resource") or (
                getattr(node, "attr", None) in unix and ast.unparse(node.value) in ("os", "signal")
            )
            faults += (
                [f"{path.name}:{node.lineno}"] if uses and "gi_jax" in path.parts[-4:-1] else []
            )
    assert not faults


def test_on_windows_the_message_says_what_to_do():
    script = "import sys; sys.platform = 'win32'\n"
    script += "from gi_jax.native import library; print(library.MISSING)"
    assert "WSL" in run(sys.executable, "-c", script).stdout
