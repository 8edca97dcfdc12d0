import errno
import os
import re
import shlex
import signal
import subprocess
import sys
import sysconfig

import pytest

from sifa_cli import __version__
from sifa_cli.cli import main
from sifa_cli.config.loading import load_config
from sifa_cli.errors import SifaError

COMMAND = [sys.executable, "-m", "sifa_cli"]


def test_version(sifa):
    assert sifa("--version").stdout == f"sifa {__version__}\n"


@pytest.mark.parametrize("name", main.sifa.commands)
def test_each_help_has_examples_that_parse(sifa, name):
    examples = re.findall(rf"^ +sifa {name} (.*)", sifa(name, "--help").stdout, re.MULTILINE)
    assert examples
    for example in examples:
        main.sifa.commands[name].make_context(name, shlex.split(example))


def test_help_loads_no_heavy_library():
    script = "import sys, sifa_cli.cli.main as m; m.execute(['--help']); print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "click" in loaded
    assert not {"numpy", "pandas", "numba", "pydantic", "yaml"} & set(loaded)


def test_options_reach_the_config_only_when_given(sifa, monkeypatch):
    seen = []

    def pipeline(inputs, workdir, config):
        seen.append(config)
        raise SifaError("far enough")

    monkeypatch.setattr("sifa_cli.steps.pipeline.pipeline", pipeline)
    options = """-k 3-4 --max-k 9 --seed 0 --threads 2 --sex Male --purity a=0.5,b=c=0.6
        --purity 01=0.7 --ploidy 3.5 --one-founder --no-copy-number --segments s.tsv --no-qc
        --no-spare-private --criterion free-energy --figure-format pdf --time-order a,01"""
    sifa("pipeline", "x", "-w", "w", "-c", "paper", status=1)
    sifa("pipeline", "x", "-w", "w", *options.split(), status=1)
    expected = {
        "k": [3, 4],
        "select.max_k": 9,
        "seed": 0,
        "threads": 2,
        "sex": "male",
        "model.purity": {"a": 0.5, "b=c": 0.6, "01": 0.7},
        "model.ploidy": 3.5,
        "model.one_founder": True,
        "model.copy_number": False,
        "segment.from_file": "s.tsv",
        "qc.enabled": False,
        "qc.spare_private": False,
        "select.criterion": "free-energy",
        "report.figure_formats": ["pdf"],
        "report.time_order": ["a", "01"],
    }
    assert seen == [load_config("paper"), load_config(None, expected)]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("run -w w -k 1", "from 2 to"),
        ("run -w w -k 3 --purity 0.8", "SAMPLE=PURITY"),
        ("run -w w -k 3 --purity a=0.8,a=0.7", "twice"),
        ("run -w w -k 3 --purity a=80", "model.purity"),
        ("run -k 3", "--workdir"),
        ("rnu", "No such command"),
    ],
)
def test_bad_usage(sifa, arguments, message):
    assert message in sifa(*arguments.split(), status=2).stderr


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (SifaError("Bad."), 1, "Error: Bad.\n"),
        (OSError(errno.EACCES, "Permission denied", "f"), 1, "Error: f: Permission denied.\n"),
        (MemoryError(), 1, "Error: Out of memory"),
        (KeyboardInterrupt(), 130, "Interrupted.\n"),
        (KeyError("x"), 1, "Error: Unexpected KeyError"),
    ],
)
def test_a_traceback_only_under_debug(monkeypatch, capsys, error, status, message):
    def fail(*_):
        raise error

    monkeypatch.setattr("sifa_cli.steps.qc.qc", fail)
    for arguments in ["--debug qc -w w", "qc -w w --debug -q", "qc -w w", "-q qc -w w"]:
        assert main.execute(arguments.split()) == status
        said = capsys.readouterr().err
        assert said.startswith(message)
        assert ("Traceback" in said) == ("--debug" in arguments)


def test_quiet(sifa, tmp_path):
    assert "Simulated" in sifa("simulate", "-o", tmp_path).stderr
    assert sifa("simulate", "-o", tmp_path, "--quiet") == (0, "", "")


def test_a_closed_pipe_is_silent():
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, "--help"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


def test_matplotlib_has_a_folder_without_a_home(tmp_path):
    script = """
import sifa_cli.cli.main as main
main.execute = lambda: print(__import__("matplotlib").get_cachedir())
main.main()
"""
    environment = {"HOME": "/dev/null/home", "TMPDIR": tmp_path}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
    folder = tmp_path / f"sifa-cache-{os.getuid()}" / "matplotlib"
    assert (done.stdout.decode().strip(), done.stderr) == (str(folder), b"")


STUCK_STEP = """
import ctypes, pathlib, signal, sys, time
import sifa_cli.steps.qc
from sifa_cli.cli.main import main
from sifa_cli.atomic import replacing

def in_python(path):
    with replacing(path / "half") as temporary:
        temporary.touch()
        print("ready", flush=True)
        time.sleep(600)

def wrapped_by_a_library(path):
    try:
        in_python(path)
    except BaseException as error:
        raise RuntimeError from error

def in_native_code(path):
    signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])  # so that the call is not cut short
    print("ready", flush=True)
    ctypes.CDLL(None).sleep(600)

signal.signal(signal.SIGINT, signal.default_int_handler)
sifa_cli.steps.qc.qc = lambda workdir, config: {step}(workdir)
main()
"""


@pytest.mark.parametrize(
    ("step", "number", "message"),
    [
        ("in_python", signal.SIGINT, "Interrupted.\n"),
        ("in_python", signal.SIGTERM, "Terminated.\n"),
        ("wrapped_by_a_library", signal.SIGINT, "Interrupted.\n"),
        ("in_native_code", signal.SIGINT, "Interrupted.\n"),
    ],
)
def test_signals(tmp_path, step, number, message):
    command = [sys.executable, "-c", STUCK_STEP.format(step=step), "qc", "-w", tmp_path]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as job:
        try:
            assert job.stdout.readline() == "ready\n"
            job.send_signal(number)
            assert job.communicate(timeout=60)[1] == message
        finally:
            job.kill()
    assert job.returncode == 128 + number
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("se", ["segment", "select"]),
        ("run --pu", ["--purity"]),
        ("run -c pa", ["paper"]),
        ("export --format ne", ["newick"]),
    ],
)
def test_completion_in_bash(typed, offered):
    script = f"""
        eval "$(_SIFA_COMPLETE=bash_source sifa)"
        COMP_WORDS=(sifa {typed}); COMP_CWORD={len(typed.split())}
        _sifa_completion sifa; echo "${{COMPREPLY[@]}}"
    """
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ["PATH"]])
    printed = subprocess.check_output(["bash", "-c", script], env={"PATH": path}, text=True)
    assert printed.split() == offered
