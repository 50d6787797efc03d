"""Runs one gi-jax command in several processes, which share the training data.

On one machine, over loopback:

    python launch/distribute.py --processes=2 -- train --data=text.conllu --out=my.model

On a cluster, start it once on each machine with --coordinator=HOST:PORT and --process_id. On a TPU
pod or under Slurm, --cluster lets JAX find both.
"""

import contextlib
import functools
import logging
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Sequence

from absl import app, flags

FLAGS = flags.FLAGS
flags.DEFINE_integer("processes", 2, "The number of processes in all.", 1)
flags.DEFINE_string("coordinator", None, "HOST:PORT of process 0. Default: start all, here.")
flags.DEFINE_integer("process_id", None, "This process's number, with --coordinator.")
flags.DEFINE_bool("cluster", False, "Let JAX detect the cluster.")
flags.DEFINE_integer("timeout", 30, "Seconds without a heartbeat before the rest stop.", 1)
flags.DEFINE_bool("supervised", False, "Internal: stop when standard input closes.")

_LOOPBACK = "127.0.0.1"
_GRACE_SECONDS = 25


def _bind_collectives_to_loopback() -> None:
    """By default the CPU collectives listen on the address of the machine's host name."""
    try:
        from jax._src import distributed, xla_bridge
        from jax._src.lib import xla_client

        collectives = xla_client._xla.make_gloo_tcp_collectives(
            distributed_client=distributed.global_state.client, hostname=_LOOPBACK
        )
        make_client = functools.partial(xla_bridge.make_cpu_client, collectives)
        xla_bridge.register_backend_factory("cpu", make_client, priority=0, fail_quietly=False)
    except (ImportError, AttributeError, TypeError) as error:
        raise SystemExit(
            f"distribute: this JAX has moved the private code that keeps processes on loopback "
            f"({error}). On one machine, use gi-jax train --devices=N, or install an older JAX."
        ) from None


def _stop_with_supervisor() -> None:
    os.read(0, 1)
    os.write(2, b"distribute: the launcher died, so this process stops.\n")
    os._exit(1)


def _join(command: Sequence[str]) -> int:
    import jax

    from gi_jax.cli.main import main as run_command

    logging.getLogger("jax").setLevel(logging.WARNING)
    if FLAGS.supervised:
        threading.Thread(target=_stop_with_supervisor, daemon=True).start()
    # JAX would take SIGTERM for itself, and training would never hear of it.
    jax.config.update("jax_enable_preemption_service", False)
    if FLAGS.cluster:
        jax.distributed.initialize(heartbeat_timeout_seconds=FLAGS.timeout)
    else:
        jax.distributed.initialize(
            FLAGS.coordinator,
            FLAGS.processes,
            FLAGS.process_id,
            cluster_detection_method="deactivate",
            coordinator_bind_address=FLAGS.coordinator,
            heartbeat_timeout_seconds=FLAGS.timeout,
        )
        if FLAGS.coordinator.startswith(f"{_LOOPBACK}:"):
            _bind_collectives_to_loopback()
    try:
        status = run_command(command, quiet=jax.process_index() > 0)
    except (jax.errors.JaxRuntimeError, ValueError) as error:
        print(f"distribute: lost another process, so this one stops: {error}", file=sys.stderr)
        status = 1
    if status in (130, 143) and jax.process_index():
        time.sleep(_GRACE_SECONDS)  # Process 0 is saving, and would stop if it lost this one.
    if status:
        os._exit(status)  # An orderly shutdown would wait for processes that are gone.
    return 0


def _stop(workers: Sequence[subprocess.Popen]) -> None:
    for worker in workers:
        worker.kill()
        worker.wait()


def _supervise(command: Sequence[str]) -> int:
    with socket.socket() as probe:
        probe.bind((_LOOPBACK, 0))
        address = f"{_LOOPBACK}:{probe.getsockname()[1]}"
    shared = [
        f"--coordinator={address}",
        f"--processes={FLAGS.processes}",
        f"--timeout={FLAGS.timeout}",
    ]
    script = [sys.executable, os.path.abspath(__file__), *shared, "--supervised"]
    workers = [
        subprocess.Popen([*script, f"--process_id={number}", "--", *command], stdin=subprocess.PIPE)
        for number in range(FLAGS.processes)
    ]
    print("distribute: started processes", *(worker.pid for worker in workers), file=sys.stderr)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(143))
    try:
        while not any(statuses := [worker.poll() for worker in workers]) and None in statuses:
            time.sleep(0.1)
    except (KeyboardInterrupt, SystemExit) as stop:
        if isinstance(stop, SystemExit):  # Ctrl-C has reached them from the terminal.
            workers[0].terminate()
        with contextlib.suppress(subprocess.TimeoutExpired):
            workers[0].wait(_GRACE_SECONDS)  # It is saving a checkpoint.
        return 143 if isinstance(stop, SystemExit) else 130
    finally:
        _stop(workers)
    for number, status in enumerate(statuses):
        if status:
            print(
                f"distribute: process {number} died with status {status}, so the others were "
                "stopped. Any checkpoint is whole: carry on with --resume.",
                file=sys.stderr,
            )
    return int(any(statuses))


def main(arguments: Sequence[str]) -> int:
    command = arguments[1:]
    if command[:1] != ["train"] or "--data=-" in command:
        raise app.UsageError("After --, give a train command whose data is in files.")
    if (FLAGS.coordinator is None) != (FLAGS.process_id is None):
        raise app.UsageError("--coordinator and --process_id go together.")
    return _join(command) if FLAGS.coordinator or FLAGS.cluster else _supervise(command)


if __name__ == "__main__":
    app.run(main)
