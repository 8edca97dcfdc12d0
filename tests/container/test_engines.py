"""The choice of an engine by `make test-image`, among stand-ins that note how they were called."""

import os
import subprocess

import pytest

ENGINES = ("docker", "podman", "buildah")


@pytest.fixture
def check(checkout, tmp_path):
    def run(working):
        for name in ENGINES:
            status = int(name not in working)
            (tmp_path / name).write_text(f'#!/bin/sh\necho {name} "$@" >> calls\nexit {status}\n')
            (tmp_path / name).chmod(0o755)
        done = subprocess.run(
            checkout / "tests" / "container" / "build-and-run",
            cwd=tmp_path,
            env={"PATH": f"{tmp_path}{os.pathsep}{os.defpath}", "TMPDIR": tmp_path},
            capture_output=True,
            text=True,
        )
        return done, [line.split() for line in (tmp_path / "calls").read_text().splitlines()]

    return run


@pytest.mark.parametrize("first", range(len(ENGINES)), ids=ENGINES)
def test_the_first_engine_that_works_builds_runs_and_removes_the_image(check, first):
    done, calls = check(ENGINES[first:])
    assert done.returncode == 0, done.stderr
    steps = [(call[0], word) for call in calls for word in call if word in ("build", "run", "rmi")]
    assert steps == [(ENGINES[first], word) for word in ("build", "run", "run", "rmi")]


def test_with_no_engine_it_fails_and_names_them(check):
    done, _ = check(())
    assert done.returncode == 1
    assert "needs docker, podman or buildah" in done.stderr
