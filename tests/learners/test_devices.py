import json
import os
import re
import signal
import socket
import subprocess
import sys
import time

import jax
import pytest

import gi_jax
from gi_jax import learners
from gi_jax.learners import loop
from tests.support import ENVIRONMENT, GI_JAX, ROOT, assert_same_model, logged, run

pytestmark = pytest.mark.slow
DISTRIBUTE = [sys.executable, ROOT / "launch/distribute.py", "--processes=2", "--"]
METHODS = {
    "em": {},
    "vb": {},
    "pr-as": {"sigma": 2},
    "mixture": {"helpers": True},
    "hmm": {},
    "neural": {"batch_size": 31, "start": "harmonic"},
    "evg": {"search": 3},
}
# Trains every method in one set of processes, to pay for starting them once.
SCRIPT = """
import json, sys, jax
folder, count, address, number = sys.argv[1:]
if address:
    jax.distributed.initialize(address, 2, int(number), cluster_detection_method="deactivate",
                               coordinator_bind_address=address)
    import distribute
    distribute._bind_collectives_to_loopback()
else:
    jax.config.update("jax_num_cpu_devices", 4)
import gi_jax
assert jax.device_count() == int(count)
for name, settings in json.load(open(f"{folder}/settings.json")).items():
    gi_jax.train(f"{folder}/text.conllu", out=f"{folder}/{name}.{count}", **settings)
"""


def free_address():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return f"127.0.0.1:{probe.getsockname()[1]}"


def settings_for(method, folder):
    helpers = {"helpers": [f"{folder}/text.conllu", f"{folder}/other.conllu"]}
    return {"method": method, "iterations": 3} | (
        helpers if method == "mixture" else METHODS[method]
    )


@pytest.fixture(scope="module")
def folder(sample, tmp_path_factory):
    folder = tmp_path_factory.mktemp("devices")
    gi_jax.write([s for s in sample if len(s) <= 7][:101], folder / "text.conllu")
    gi_jax.write(sample[120:], folder / "other.conllu")
    return folder


def test_one_device_four_devices_and_two_processes_agree(folder):
    (folder / "settings.json").write_text(json.dumps({m: settings_for(m, folder) for m in METHODS}))
    address = free_address()
    environment = ENVIRONMENT | {"PYTHONPATH": str(ROOT / "launch")}
    workers = [
        subprocess.Popen([sys.executable, "-c", SCRIPT, folder, *arguments], env=environment)
        for arguments in [("4", "", ""), ("2", address, "0"), ("2", address, "1")]
    ]
    try:
        alone = {
            m: gi_jax.train(folder / "text.conllu", **settings_for(m, folder)) for m in METHODS
        }
        assert [worker.wait(600) for worker in workers] == [0, 0, 0]
    finally:
        for worker in workers:
            worker.kill()
    for method, model in alone.items():
        for count in (2, 4):
            tolerance = 1e-3 if method == "evg" else 1e-6  # Its search runs in float32.
            assert_same_model(gi_jax.load(folder / f"{method}.{count}"), model, tolerance)


def wait_for(path, process):
    deadline = time.monotonic() + 300
    while not path.exists():
        assert process.poll() is None and time.monotonic() < deadline
        time.sleep(0.02)


def test_when_a_process_dies_the_others_stop_with_a_message(sample_file, tmp_path):
    flags = [
        f"--data={sample_file}",
        f"--out={tmp_path}/m",
        "--iterations=100000000",
        "--checkpoint_seconds=0",
    ]
    launcher = subprocess.Popen(
        [*DISTRIBUTE, "train", "--method=em", *flags],
        env=ENVIRONMENT,
        stderr=subprocess.PIPE,
        text=True,
    )
    try:
        first, second = map(int, re.findall(r"\d+", launcher.stderr.readline()))
        wait_for(tmp_path / "m.checkpoint", launcher)
        os.kill(second, signal.SIGKILL)
        errors = launcher.communicate(timeout=30)[1]
    finally:
        launcher.terminate()
    assert launcher.returncode == 1 and "the others were stopped" in errors
    with pytest.raises(ProcessLookupError):
        os.kill(first, 0)


@pytest.mark.parametrize(
    "method, number", [("em", signal.SIGKILL), ("em", signal.SIGTERM), ("tsg", signal.SIGINT)]
)
def test_a_killed_run_resumes_to_the_unbroken_model(sample_file, tmp_path, method, number):
    out = tmp_path / "m"
    out.write_text("an earlier model")
    flags = [
        f"--method={method}",
        f"--data={sample_file}",
        f"--out={out}",
        f"--log={tmp_path}/log",
        "--start=harmonic",
    ]
    seconds = 0 if number == signal.SIGKILL else 1e6
    command = [
        *GI_JAX,
        "train",
        *flags,
        "--iterations=100000000",
        f"--checkpoint_seconds={seconds}",
    ]
    process = subprocess.Popen(command, env=ENVIRONMENT, stderr=subprocess.PIPE, text=True)
    try:
        wait_for(tmp_path / ("log" if seconds else "m.checkpoint"), process)
        process.send_signal(number)
        assert "Traceback" not in process.communicate(timeout=60)[1]
    finally:
        process.kill()
    assert out.read_text() == "an earlier model"
    total = len((tmp_path / "log").read_text().splitlines()) + 12
    assert (
        "Resuming after"
        in run(*GI_JAX, "train", *flags, f"--iterations={total}", "--resume").stderr
    )
    assert_same_model(
        gi_jax.load(out),
        gi_jax.train(sample_file, method=method, iterations=total, start="harmonic"),
    )
    lines = (tmp_path / "log").read_text().splitlines()
    assert [json.loads(line)["iteration"] for line in lines] == list(range(total))


@pytest.mark.parametrize(
    "settings",
    [
        *({"method": method} for method in ("em", "viterbi-em", "pr-s", "hmm", "rules")),
        {"method": "neural", "start": "harmonic"},
        {"method": "auto", "known_heads": True},
        {"method": "em", "batch_size": 8},
        {"method": "l-evg", "pools": 1, "pool_size": 2},
        {"method": "mixture", "mixing": "lbfgs", "helpers": [gi_jax.sample()]},
    ],
    ids=lambda settings: settings["method"],
)
def test_every_step_lowers_for_cuda_and_tpu_without_host_calls(sample, monkeypatch, settings):
    lowered = {}

    def lower_only(learner, state, data, *_, name, **__):
        key = jax.tree.structure((learner, state))
        data = data(learners.Stage(name, state)) if callable(data) else data
        if key not in lowered:
            leaves, structure = jax.tree.flatten((learner, state, data))
            step = jax.jit(
                lambda flat: jax.tree.leaves(loop.jitted_step(*structure.unflatten(flat)))
            )
            lowered[key] = jax.export.export(step, platforms=["cuda", "tpu"])(leaves).mlir_module()
        return learners.Stage(name, jax.tree.map(jax.numpy.asarray, state), (0.0,))

    monkeypatch.setattr(jax, "default_backend", lambda: "tpu")
    monkeypatch.setattr(learners, "fit", lower_only)
    gi_jax.train(sample, max_length=4, **settings)
    assert lowered and not any("custom_call" in text for text in lowered.values())


def test_without_a_launcher_a_process_stops_when_its_peer_dies(sample_file, tmp_path):
    own = [f"--coordinator={free_address()}", "--timeout=10"]
    command = ["--", "train", "--method=em", f"--data={sample_file}", f"--out={tmp_path}/m"]
    command += ["--iterations=100000000", "--checkpoint_seconds=0"]
    workers = [
        subprocess.Popen(
            [*DISTRIBUTE[:-1], *own, f"--process_id={number}", *command],
            env=ENVIRONMENT,
            stderr=subprocess.PIPE,
            text=True,
        )
        for number in range(2)
    ]
    try:
        wait_for(tmp_path / "m.checkpoint", workers[0])
        workers[1].kill()
        errors = workers[0].communicate(timeout=60)[1]
    finally:
        for worker in workers:
            worker.kill()
    assert (
        workers[0].returncode == 1
        and "lost another process" in errors
        and "Traceback" not in errors
    )


def on_two_hosts(folders, *flags):
    """Starts a process in each folder, with its own copy of the files."""
    own = [*DISTRIBUTE[:-1], f"--coordinator={free_address()}"]
    command = ["--", "train", "--method=em", "--data=text", "--out=m", *flags]
    return [
        subprocess.Popen(
            [*own, f"--process_id={number}", *command],
            cwd=folder,
            env=ENVIRONMENT,
            stderr=subprocess.PIPE,
            text=True,
        )
        for number, folder in enumerate(folders)
    ]


def test_without_a_shared_disk_processes_resume_together_and_must_read_the_same_text(
    sample, tmp_path
):
    folders = [tmp_path / "first", tmp_path / "second"]
    for folder in folders:
        folder.mkdir()
        gi_jax.write(sample, folder / "text")
    gi_jax.train(folders[0] / "text", method="em", iterations=2, out=folders[0] / "m")
    for text, status in ((sample, 0), (sample[1:], 1)):
        gi_jax.write(text, folders[1] / "text")
        workers = on_two_hosts(folders, "--iterations=5", "--resume")
        try:
            errors = [worker.communicate(timeout=120)[1] for worker in workers]
        finally:
            for worker in workers:
                worker.kill()
        assert [worker.returncode for worker in workers] == [status] * 2, errors
        assert ("processes differ in data" if status else "Resuming after 2") in errors[0]
    assert_same_model(
        gi_jax.load(folders[0] / "m"), gi_jax.train(sample, method="em", iterations=5), 1e-9
    )


def test_sigterm_to_the_launcher_saves_a_checkpoint(sample_file, tmp_path):
    flags = [
        f"--data={sample_file}",
        f"--out={tmp_path}/m",
        f"--log={tmp_path}/log",
        "--iterations=100000000",
    ]
    launcher = subprocess.Popen([*DISTRIBUTE, "train", "--method=em", *flags], env=ENVIRONMENT)
    try:
        wait_for(tmp_path / "log", launcher)
    finally:
        launcher.terminate()
    assert launcher.wait(60) == 143
    total = len((tmp_path / "log").read_text().splitlines()) + 2
    model, log = logged(sample_file, method="em", iterations=total, out=tmp_path / "m", resume=True)
    assert len(log) == 2
    assert_same_model(model, gi_jax.train(sample_file, method="em", iterations=total), 1e-6)


def test_the_launcher_says_so_if_jax_moves_its_private_code(monkeypatch):
    import distribute

    monkeypatch.setitem(sys.modules, "jax._src.lib", None)
    with pytest.raises(SystemExit, match="has moved the private code"):
        distribute._bind_collectives_to_loopback()
