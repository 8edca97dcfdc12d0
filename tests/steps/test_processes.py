"""Real processes: killed, interrupted, and sharing a directory."""

import os
import pty
import re
import shutil
import signal
import subprocess
import sys
import termios
import time
from contextlib import suppress

import pytest

pytestmark = pytest.mark.slow

LONG = "preset: paper\nsampler: {chains: 2, temperatures: 3, tune: 60, burn_in: 40, draws: 6000}\n"
# Checkpoints and progress come often, so that no test depends on how long a run takes.
PROGRAM = """
from sifa_cli.workdir import checkpoints
checkpoints.SECONDS_BETWEEN_CHECKPOINTS = 0.1
from sifa_cli.text import progress
progress.SECONDS_BETWEEN_LINES = 0.1
from sifa_cli.cli.main import main
main()
"""


def start(*arguments, stderr=subprocess.PIPE):
    return subprocess.Popen(
        [sys.executable, "-c", PROGRAM, *map(str, arguments)],
        stderr=stderr,
        text=True,
    )


@pytest.fixture(scope="module")
def unbroken(finished_once, tmp_path_factory):
    folder = shutil.copytree(finished_once, tmp_path_factory.mktemp("unbroken") / "out")
    (folder / "long.yaml").write_text(LONG)
    process = start("run", "-w", folder, "-k", 4, "-c", folder / "long.yaml", "--threads", 1)
    said = process.communicate()[1]
    assert process.returncode == 0, said
    assert "\r" not in said
    return folder


@pytest.mark.parametrize(
    ("number", "status"), [(signal.SIGKILL, -9), (signal.SIGTERM, 143), (signal.SIGINT, 130)]
)
def test_a_stopped_run_continues_to_the_result_of_an_unbroken_one(
    finished, unbroken, sifa, number, status
):
    arguments = ["run", "-w", finished, "-k", 4, "-c", unbroken / "long.yaml"]
    samples, checkpoint = finished / "K4/samples.npz", finished / "K4/checkpoint.npz"
    earlier = samples.read_bytes()
    process = start(*arguments)
    while not checkpoint.exists() and process.poll() is None:
        time.sleep(0.01)
    process.send_signal(number)
    said = process.communicate()[1]
    assert process.returncode == status, said
    assert "Traceback" not in said
    assert samples.read_bytes() == earlier

    assert "continuing from the checkpoint" in sifa(*arguments).stderr
    assert samples.read_bytes() == (unbroken / "K4/samples.npz").read_bytes()
    assert not checkpoint.exists()


@pytest.mark.parametrize(
    ("endless", "stage"),
    [("burn_in: 100000000", "Searching"), ("max_draws: 1000000, min_ess: 1000000000", "K = 4")],
)
def test_ctrl_c_in_the_default_model_keeps_what_is_finished(
    finished, contents, sifa, endless, stage
):
    before = contents(finished)
    (finished.parent / "endless.yaml").write_text(f"sampler: {{{endless}}}")
    process = start("run", "-w", finished, "-k", 4, "-c", finished.parent / "endless.yaml")
    while stage not in (line := process.stderr.readline()) and line:
        pass
    process.send_signal(signal.SIGINT)
    said = process.communicate()[1]
    assert process.returncode == 130, said
    assert said.endswith("Interrupted.\n")
    assert contents(finished) == before
    assert "up to date" in sifa("run", "-w", finished, "-k", 4).stderr


def test_runs_share_a_directory(finished, checkout, contents):
    before = contents(finished)
    for k in (3, 4, 5):
        shutil.rmtree(finished / f"K{k}")
    config = checkout / "configs/default.yaml"
    for process in [start("run", "-w", finished, "-c", config, "-k", k) for k in (3, 4, 5)]:
        said = process.communicate()[1]
        assert process.returncode == 0, said
    assert contents(finished) == before


def test_a_terminal_gets_a_bar_with_the_time_left(finished):
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    process = start("run", "-w", finished, "-k", "2-4", "--seed", 2, stderr=terminal)
    os.close(terminal)
    shown = b""
    with suppress(OSError):
        while more := os.read(screen, 4096):
            shown += more
    os.close(screen)
    assert process.wait() == 0
    assert shown.index(b"Searching for the clones") < shown.index(b" left")
    shares = [int(share) for share in re.findall(rb"(\d+)%\|", shown)]
    assert shares == sorted(shares)
    assert shares[0] < shares[-1]


STOPPED_IN_CALLS = """
import signal, numba, numpy
from sifa_cli.cli import signals
kernel, rng = numba.njit(lambda rng: rng.random()), numpy.random.default_rng(0)
kernel(rng)
signal.signal(signal.SIGALRM, lambda _, frame: signals._raise_stopped(signal.SIGTERM, frame))
signal.signal(signal.SIGTERM, signals._raise_stopped)
for _ in range(100):
    try:
        signals.received = None
        signal.setitimer(signal.ITIMER_REAL, 1e-4)
        while not signals.received:
            kernel(rng)
    except (signals.Stopped, SystemError, TypeError):  # numba may wrap it in its own
        assert signals.received
"""


def test_a_signal_while_a_kernel_is_handed_its_generator_is_no_crash():
    done = subprocess.run([sys.executable, "-c", STOPPED_IN_CALLS], capture_output=True, timeout=60)
    assert done.returncode == 0, done.stderr
