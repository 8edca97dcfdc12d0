"""The cache as real processes see it, on a toy package: `answer` uses three modules."""

import os
import platform
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

pytestmark = pytest.mark.slow

CHECKOUT = Path(__file__).resolve().parents[2]

SOURCES = {
    "__init__.py": "",
    "constants.py": "STEP = 1\n",
    "parts.py": """
from sifa_cli.compiled.jit import inner
from .constants import STEP

@inner
def advance(x):
    return x + STEP
""",
    "top.py": """
from sifa_cli.compiled.jit import kernel
from toy import parts

@kernel
def answer(x):
    return parts.advance(x)
""",
}
SCRIPT = """
import logging, sys
logging.basicConfig(level="INFO")
{before}
from toy.top import answer
print(answer(41), "loaded" if answer.stats.cache_hits else "compiled")
"""
# Holds the lock in the middle of a compile, as a large kernel would.
SLOW_COMPILE = """
import time
from numba.core import event
class Pause(event.Listener):
    def on_start(self, _):
        print("started", flush=True)
        time.sleep(60)
    def on_end(self, _):
        pass
event.register("numba:compile", Pause())
"""


class Machine:
    def __init__(self, root):
        self.root = root
        self.package = root / "site" / "toy"
        self.package.mkdir(parents=True)
        (root / "tmp").mkdir()
        for name, text in SOURCES.items():
            (self.package / name).write_text(text)

    def start(self, before="", **variables):
        environment = {
            "PYTHONPATH": f"{self.package.parent}{os.pathsep}{CHECKOUT}",
            "PYTHONDONTWRITEBYTECODE": "1",
            "HOME": self.root / "home",
            "TMPDIR": self.root / "tmp",
            "OPENBLAS_NUM_THREADS": "1",
        }
        return subprocess.Popen(
            [sys.executable, "-c", SCRIPT.format(before=before)],
            env=environment | variables,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            text=True,
        )

    def finish(self, process):
        printed, self.said = process.communicate(timeout=300)
        assert process.returncode == 0, self.said
        return printed.strip()

    def run(self, before="", **variables):
        return self.finish(self.start(before, **variables))

    def entries(self, folder=""):
        return sorted((self.root / folder).rglob("*.kernel"))


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)


def test_of_eight_first_runs_one_compiles(machine):
    printed = sorted(map(machine.finish, [machine.start() for _ in range(8)]))
    assert printed == ["42 compiled"] + ["42 loaded"] * 7
    assert len(machine.entries("home/.cache/sifa")) == 1
    assert sorted(path.name for path in machine.package.iterdir()) == sorted(SOURCES)


def test_content_decides_and_paths_and_times_do_not(machine):
    assert machine.run() == "42 compiled"
    assert machine.said.count("Compiling for this machine") == 1
    machine.package = shutil.copytree(
        machine.package, machine.root / "moved" / "toy", copy_function=shutil.copy
    )
    assert (machine.run(), machine.said) == ("42 loaded", "")

    (superseded,) = machine.entries()
    os.utime(superseded, (0, 0))
    constants = machine.package / "constants.py"
    before = constants.stat()
    constants.write_text("STEP = 2\n")
    os.utime(constants, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert machine.run() == "43 compiled"
    assert len(machine.entries()) == 1 and not superseded.exists()


def test_a_damaged_entry_is_replaced(machine):
    machine.run()
    (entry,) = machine.entries()
    content = bytearray(entry.read_bytes())
    content[len(content) // 4] ^= 1
    entry.write_bytes(content)
    assert [machine.run(), machine.run()] == ["42 compiled", "42 loaded"]


def test_other_cpus_and_other_numbas_keep_their_own_code(machine):
    assert machine.run(NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="-avx2") == "42 compiled"
    assert machine.run() == "42 compiled"
    assert machine.run("import numba; numba.__version__ += '.1'") == "42 compiled"
    assert machine.run(NUMBA_CPU_NAME="generic", NUMBA_CPU_FEATURES="-avx2") == "42 loaded"


def test_portable_code_in_the_installation_serves_the_cpus_that_can_run_it(machine):
    from llvmlite.binding import get_host_cpu_features

    if platform.machine() != "x86_64" or not get_host_cpu_features()["avx2"]:
        pytest.skip("needs an x86-64 CPU with AVX2")
    baked = machine.root / "prefix" / "share" / "sifa" / "cache"
    machine.run(SIFA_CACHE_DIR=baked, NUMBA_CPU_NAME="x86-64-v3", NUMBA_CPU_FEATURES="")
    installed = f"import numba; sys.prefix = {str(machine.root / 'prefix')!r}"
    assert machine.run(installed) == "42 loaded"
    assert machine.run(installed, NUMBA_CPU_NAME="generic") == "42 compiled"
    assert len(machine.entries("prefix")) == len(machine.entries("home")) == 1


def test_an_unwritable_home_falls_back_to_a_private_folder(machine):
    (machine.root / "home").write_text("a file, which not even root can make a folder in")
    unusable = machine.root / "home" / "cache"
    assert [machine.run(SIFA_CACHE_DIR=unusable), machine.run()] == ["42 compiled", "42 loaded"]
    fallback = machine.root / "tmp" / f"sifa-cache-{os.getuid()}"
    assert fallback.stat().st_mode & 0o777 == 0o700

    fallback.chmod(0o777)
    assert machine.run() == "42 compiled"
    assert "Set SIFA_CACHE_DIR" in machine.said


@pytest.mark.parametrize("shared_memory", [True, False])
def test_a_read_only_root_leaves_nothing_in_the_current_folder(machine, monkeypatch, shared_memory):
    data, absent, memory = (machine.root / name for name in ("data", "absent", "shm"))
    data.mkdir()
    if shared_memory:
        memory.mkdir()
    monkeypatch.chdir(data)
    (machine.root / "home").write_text("a file, which not even root can make a folder in")
    read_only = f"""
import tempfile
from sifa_cli.compiled import cache_places
tempfile.tempdir = {str(data)!r}  # its last resort
cache_places._TEMPORARY_FOLDERS = {(str(absent), str(memory))}
"""
    assert machine.run(read_only, TMPDIR=absent) == "42 compiled"
    assert not list(data.iterdir())
    assert len(machine.entries()) == len(machine.entries("shm")) == shared_memory
    assert ("nowhere to keep the code" in machine.said) != shared_memory


def test_a_long_compile_says_that_it_goes_on(machine):
    slow_clock = """
import itertools, types
from sifa_cli.compiled import notices
notices.time = types.SimpleNamespace(monotonic=itertools.count(0, 6).__next__)
"""
    assert machine.run(slow_clock) == "42 compiled"
    first, second = machine.said.splitlines()
    assert "Compiling for this machine" in first
    assert second.endswith("Still compiling: 12 s so far.")
    assert (machine.run(slow_clock), machine.said) == ("42 loaded", "")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGKILL])
def test_a_waiting_process_takes_over_from_an_interrupted_one(machine, number):
    with machine.start(SLOW_COMPILE) as first:
        assert first.stdout.readline() == "started\n"
        second = machine.start()
        assert "Waiting for another sifa" in second.stderr.readline()
        time.sleep(0.1)
        first.send_signal(number)
        assert machine.finish(second) == "42 compiled"
    assert len(machine.entries()) == 1 and not list(machine.root.rglob("*.tmp"))


def test_a_stuck_lock_is_waited_for_once(machine):
    record_waits = """
import filelock
from sifa_cli.compiled import cache_store
cache_store._LONGEST_WAIT_SECONDS = 0.2
class Stuck(filelock.FileLock):
    def acquire(self, timeout):
        if timeout:
            print("waited")
            cache_store.time.sleep(timeout)
        raise filelock.Timeout("")
filelock.FileLock = Stuck
from toy.top import answer
answer(1.0), answer(1j)
"""
    assert machine.run(record_waits).splitlines() == ["waited", "42 compiled"]


@pytest.mark.parametrize(
    "change",
    [
        "from numba.core import caching, ccallback; del caching.NullCache",
        "from numba.core import cpu; del cpu._options_mixin.no_cfunc_wrapper",
        "from numba.core.compiler import CompileResult; del CompileResult._reduce",
        "from numba.core.compiler import CompileResult; del CompileResult._rebuild",
        "from numba.core.codegen import CPUCodegen; del CPUCodegen.magic_tuple",
    ],
    ids=["import", "option", "save", "load", "machine"],
)
def test_other_internals_cost_only_the_cache(machine, change):
    if "_rebuild" in change:
        machine.run()
    assert machine.run(change) == "42 compiled"
    assert machine.said.count("install an earlier numba") == 1


@pytest.mark.parametrize(
    "change",
    [
        "sys.modules['sifa_cli.compiled.linking'] = None",
        "from sifa_cli.compiled import lowering; del lowering.compute_use_defs",
        "from sifa_cli.compiled import linking; del linking.RuntimeLinker",
    ],
    ids=["import", "lowering", "linking"],
)
def test_a_changed_compiler_costs_only_the_shortcuts(machine, change):
    debug = "logging.getLogger('sifa_cli').setLevel('DEBUG')\n"
    assert machine.run(debug + change) == "42 compiled"
    assert machine.said.count("Compiling without the shortcuts") == 1
    assert (machine.run(change), machine.said) == ("42 loaded", "")


def test_a_changed_shortcut_compiles_again(machine):
    other = "from sifa_cli.compiled import cache_sources as c; c._COMPILER_FILES = ['linking.py']"
    assert [machine.run(), machine.run(other)] == ["42 compiled", "42 compiled"]


NEWER_NUMBA = "import numba; numba.__version__ = '1.0.0rc1'\n"


def test_a_newer_numba_with_the_same_internals_keeps_the_cache(machine):
    assert machine.run(NEWER_NUMBA) == "42 compiled"
    assert (machine.run(NEWER_NUMBA), machine.said) == ("42 loaded", "")


@pytest.mark.parametrize(
    "change",
    [
        """
from numba.core.dispatcher import Dispatcher
earlier = Dispatcher.compile
Dispatcher.compile = lambda self, sig, reason=None: earlier(self, sig)
Dispatcher._compile_for_args = lambda self, *args: self.compile(
    tuple(map(numba.typeof, args)), reason="call"
)
""",
        """
from numba.core.compiler import CompileResult
CompileResult._rebuild = lambda *_: {}["a field that is gone"]
""",
    ],
    ids=["calling", "loading"],
)
def test_a_change_that_shows_only_in_a_call_is_found_beforehand(machine, change):
    for _ in range(2):
        assert machine.run(NEWER_NUMBA + change) == "42 compiled"
        assert machine.said.count("install an earlier numba") == 1
