"""The warm-up, in a process of its own, where no other test has loaded a kernel."""

import json
import subprocess
import sys

import pytest

from sifa_cli.cli import warm_up
from sifa_cli.compiled.cache_places import Places
from sifa_cli.errors import SifaError

# Prints the types for which each kernel is ready after the warm-up, and again after a real run.
SCRIPT = """
import importlib, json, pathlib, sys
import sifa_cli
from sifa_cli.cli.main import execute
from sifa_cli.cli.warm_up import warm_up
from sifa_cli.compiled.dispatchers import _Kernel

def signatures():
    root, found = pathlib.Path(sifa_cli.__file__).parent, {}
    for path in root.rglob("*.py"):
        if "@kernel" in path.read_text():
            name = ".".join(path.relative_to(root.parent).with_suffix("").parts)
            for one in vars(importlib.import_module(name)).values():
                if isinstance(one, _Kernel):
                    found[f"{one.__module__}.{one.__name__}"] = list(map(str, one.signatures))
    return found

warm_up()
warmed = signatures()
assert execute(sys.argv[1:]) == 0
print(json.dumps([warmed, signatures()]))
"""


@pytest.mark.slow
def test_every_kernel_is_compiled_for_the_types_of_a_real_run(checkout, tmp_path):
    vcfs = sorted((checkout / "test_data" / "vcf").glob("*.vcf"))
    done = subprocess.run(
        [sys.executable, "-c", SCRIPT, "pipeline", *vcfs, "-w", tmp_path],
        cwd=checkout,
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stderr
    warmed, used = json.loads(done.stdout.splitlines()[-1])
    sources = (path.read_text() for path in (checkout / "sifa_cli").rglob("*.py"))
    assert len(warmed) == sum(text.count("\n@kernel\n") for text in sources)
    assert [name for name, signatures in warmed.items() if not signatures] == []
    assert used == warmed


def test_a_failed_command_is_named_with_its_message(monkeypatch, tmp_path):
    monkeypatch.setattr(warm_up, "_COMMANDS", {"nothing": ["import absent.tsv -w out"]})
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SifaError, match=r"`sifa import absent.tsv -w out` failed:\n(?s:.*)absent"):
        warm_up.warm_up()
    assert not list(tmp_path.iterdir())


def test_it_does_not_compile_what_it_cannot_keep(monkeypatch):
    monkeypatch.setattr(warm_up, "places", lambda: Places((), None))
    with pytest.raises(SifaError, match="Set SIFA_CACHE_DIR"):
        warm_up.warm_up()
