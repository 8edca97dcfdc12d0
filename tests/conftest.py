"""Fixtures for the whole suite."""

import signal
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import HealthCheck, settings

from sifa_cli.cli.main import execute

CHECKOUT = Path(__file__).resolve().parents[1]

settings.register_profile(
    "sifa",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("sifa")


@pytest.fixture(scope="session", autouse=True)
def interruptible():
    """A shell leaves Ctrl-C ignored in a background job, and its children would inherit that."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


class Outcome(NamedTuple):
    status: int
    stdout: str
    stderr: str


@pytest.fixture
def sifa(capsys):
    """Run the command in this process: `sifa("qc", "-w", path, status=1).stderr`.

    Fails unless the exit status is `status`, and on any error that sifa did not expect.
    """

    def run(*arguments, status=0):
        capsys.readouterr()
        outcome = Outcome(execute([str(argument) for argument in arguments]), *capsys.readouterr())
        assert "This is a fault in sifa" not in outcome.stderr, outcome.stderr
        assert status is None or outcome.status == status, outcome.stderr
        return outcome

    return run


@pytest.fixture(scope="session")
def checkout():
    return CHECKOUT


@pytest.fixture(scope="session")
def shared_data():
    """The folder of public data sets beside the checkout."""
    folder = CHECKOUT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("../shared/data is absent")
    return folder
