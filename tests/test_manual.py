"""The manual's commands run, its links lead somewhere, and it lists every setting."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from sifa_cli.config.settings import Config

CHECKOUT = Path(__file__).resolve().parents[1]
PAGES = [CHECKOUT / "README.md", *sorted((CHECKOUT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", (CHECKOUT / page).read_text())


@pytest.fixture
def clone(tmp_path):
    """Runs a program in a folder that has what the manual's commands read."""
    for name in ("test_data", "configs"):
        shutil.copytree(CHECKOUT / name, tmp_path / name)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"

    def run(*command):
        done = subprocess.run(
            command, cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        assert "Error" not in done.stderr  # of a background job
        return done.stdout

    return run


def test_the_readme_runs_and_prints_what_it_shows(clone):
    # The lines that install are what has brought this test to run.
    lines = "".join(blocks("README.md", "sh")).splitlines()
    commands = [line for line in lines if line.startswith("sifa ")]
    demo = re.findall(r"\$\(BIN\)/(sifa .*)", (CHECKOUT / "Makefile").read_text())
    assert commands
    printed = clone("bash", "-ec", "\n".join(demo + commands))
    assert "tree_match\ttrue" in printed

    def without_numbers(text):
        return re.sub(r"[\d. ]+", " ", text)

    assert without_numbers(blocks("README.md", "text")[0]) in without_numbers(printed)


def test_the_walk_runs(clone):
    printed = clone("bash", "-ec", "".join(blocks("docs/walkthrough.md", "sh")))
    assert printed.count("(K = 5)") == 2
    assert "tree_match\ttrue" in printed


def test_the_python_example_runs(clone):
    assert "'relapse': 0.8" in clone(sys.executable, "-c", *blocks("docs/python.md", "python"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text()):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", path.read_text().lower())
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


def test_every_setting_is_described():
    text = (CHECKOUT / "docs/configuration.md").read_text()
    for name, value in Config().model_dump().items():
        for key in [f"{name}.{inner}" for inner in value] if isinstance(value, dict) else [name]:
            assert f"`{key}`" in text
