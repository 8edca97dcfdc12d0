"""The manual: its commands print what it shows, its links work, and it leaves nothing out."""

import ast
import inspect
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

from sifa_cli import api
from sifa_cli.config.loading import load_config
from sifa_cli.config.methods import ONLY_FOR, RETIRED
from sifa_cli.inference.summaries.checks import detection_limits
from sifa_cli.model.reads import Noise

CHECKOUT = Path(__file__).resolve().parents[1]
PAGES = sorted([*CHECKOUT.glob("[RC]*.md"), *(CHECKOUT / "docs").rglob("*.md")])
NUMBER = r"[<>]?(\d+(?:\.\d+)?)(%?)"


def read(page):
    return (CHECKOUT / page).read_text("utf-8")


def blocks(page, language):
    return re.findall(rf"(?s)```{language}\n(.*?)```", read(page))


@pytest.fixture
def clone(tmp_path):
    """Runs a program in a folder that has what the manual's commands read."""
    shutil.copytree(CHECKOUT / "test_data", tmp_path / "test_data")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"

    def run(*command):
        done = subprocess.run(
            command, cwd=tmp_path, env=os.environ | {"PATH": path}, capture_output=True, text=True
        )
        assert done.returncode == 0, done.stderr
        return done.stdout

    return run


def is_near(shown, printed):
    """Another CPU has the effect of another seed, so estimates may move a little."""
    (text, percent), value = shown, float(printed[0])
    if percent:
        return abs(value - float(text)) <= 5
    last_digit = 10.0 ** -len(text.partition(".")[2])
    if "." not in text:  # small whole numbers name clones, and large ones count mutations
        return abs(value - float(text)) <= float(text) // 15
    return abs(value - float(text)) <= 1.01 * last_digit + min(0.15 * float(text), 0.015)


def shows(printed, shown):
    """Whether some run of printed words is the shown one, with each number near its own."""

    # How many more clones there could be is a far quantile, which a seed can move by one or two.
    more = r"(?<=could be )\d+(?= more)"
    for count in re.findall(more, shown):
        printed = re.sub(
            more, lambda m, n=count: n if abs(int(m[0]) - int(n)) <= 2 else m[0], printed
        )

    def words(text):
        """A faint clone's brackets may come and go too."""
        return re.sub(rf"\(?{NUMBER}\)?", "#", text).split()

    lines, length = printed.splitlines(), len(shown.splitlines())
    parts = ("\n".join(lines[start : start + length]) for start in range(len(lines)))
    return any(
        words(part) == words(shown)
        and all(map(is_near, re.findall(NUMBER, shown), re.findall(NUMBER, part)))
        for part in parts
    )


def test_output_is_compared_by_its_numbers():
    shown = "`- 2  98  >99%  0.43  <0.00021"
    assert shows("first\n`- 2 100 98% 0.44 <0.00023\nlast", shown)
    wrong = [("2 ", "3 "), ("98", "80"), (">99", "90"), ("0.43", "0.47"), ("021", "042")]
    assert not any(shows(shown.replace(old, new), shown) for old, new in wrong)


@pytest.mark.slow
def test_the_readme_runs_and_prints_what_it_shows(clone):
    # The lines that install are what has brought this test to run.
    lines = "".join(blocks("README.md", "sh")).splitlines()
    commands = [line for line in lines if line.startswith("sifa ")]
    demo = re.findall(r"\$\(BIN\)/(sifa .*)", read("Makefile"))
    assert "tree_match\ttrue" in clone("bash", "-ec", "\n".join(demo))
    printed = clone("bash", "-ec", "\n".join(commands))
    assert shows(printed, blocks("README.md", "text")[0]), printed


@pytest.mark.parametrize("name", ["genomes", "exomes", "plasma"])
@pytest.mark.slow
def test_a_tutorial_runs_and_prints_what_it_shows(clone, name):
    page = f"docs/tutorials/{name}.md"
    printed = clone("bash", "-ec", "".join(blocks(page, "sh")))
    (shown,) = blocks(page, "text")
    assert shows(printed, shown), printed
    promised = {
        "genomes": "exports/tree.nwk",
        "exomes": "no-copy-number",
        "plasma": "cellularity\tdetected\tdetection_probability\tdetection_limit\n",
    }
    assert promised[name] in printed
    assert "tree_match\ttrue" in printed


@pytest.mark.slow
def test_the_lung_cancer_comes_out_as_its_tutorial_says(clone, shared_data, tmp_path):
    shutil.copy(shared_data / "formats/pyclonevi_tracerx.tsv", tmp_path / "tracerx.tsv")
    clone("bash", "-ec", *blocks("docs/tutorials/tracerx.md", "sh"))
    results = api.load_results(tmp_path / "cruk0001")
    summary, clones = results.summary, results.clones.query("clone > 1")
    assert summary["n_loci"] == 2458
    assert summary["purity"] == pytest.approx({"R1": 0.21, "R2": 0.14, "R3": 0.11}, abs=0.05)
    assert summary["genome_doubled"]
    assert all(3.3 < ploidy < 5.7 for ploidy in summary["ploidy"].values())
    assert clones.query("parent == 1 and sample_id == 'R1'").n_mutations.sum() < 2458 / 2
    ccf = clones.pivot(index="clone", columns="sample_id", values="ccf")
    for region in ccf:
        assert ((ccf[region] > 0.3) & (ccf.drop(columns=region).max(axis=1) < 0.15)).any(), region


def test_the_code_that_the_manual_points_to_exists():
    text = read("docs/architecture.md") + read("docs/extending.md")
    files = [
        path.as_posix() for top in ("sifa_cli", "tests") for path in (CHECKOUT / top).rglob("*.py")
    ]
    for name in re.findall(r"`([\w/]+\.py)`", text):
        assert any(path.endswith(f"/{name}") for path in files), name
    source = "".join(read(path) for path in (CHECKOUT / "sifa_cli").rglob("*.py"))
    for name in re.findall(r"`([A-Z_]\w+)`", read("docs/extending.md")):
        assert re.search(rf"(?m)^(class |def )?{name}\b", source), name


@pytest.mark.slow
def test_the_trial_of_a_design_runs(clone):
    assert clone("bash", "-ec", *blocks("docs/design.md", "sh")).count("true_k\t5") == 2


def test_the_table_of_detection_limits_is_the_models():
    rows = re.findall(r"(?m)^\| ([\d,]+ \| 0\..*) \|$", read("docs/design.md"))
    assert rows
    for row in rows:
        depth, error, *limits = map(float, row.replace(",", "").split("|"))
        all_counted = SimpleNamespace(by_sample=[None])
        (found,) = detection_limits(
            np.full((1, 1), depth),
            np.full((1, 1), 2),
            Noise(np.array([error])),
            all_counted,
            np.array([1, 10, 100]),
        )
        assert limits == pytest.approx(found, rel=0.05)


@pytest.mark.slow
def test_the_python_example_runs(clone):
    assert "'relapse': 0.8" in clone(sys.executable, "-c", *blocks("docs/python.md", "python"))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", read(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", read(path).lower())
            assert anchor in [re.sub(r"[^\w -]", "", text).replace(" ", "-") for text in headings]


def settings(preset):
    for name, value in load_config(preset).model_dump().items():
        if isinstance(value, dict):
            yield from ((f"{name}.{key}", inner) for key, inner in value.items())
        else:
            yield name, value


def described_settings():
    """Each key's row of its table, by heading."""
    rows = {}
    for table in re.findall(r"(?m)^\| Key \|.*\n(?:\|.*\n)+", read("docs/configuration.md")):
        headings, _, *body = (
            [cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines()
        )
        rows |= {cells[0].strip("`"): dict(zip(headings, cells, strict=True)) for cells in body}
    return rows


def test_every_setting_is_described_with_its_numbers():
    rows = described_settings()
    assert rows.keys() == dict(settings("default")).keys()
    for preset, heading in (("default", "Default"), ("paper", "`paper`")):
        for key, value in settings(preset):
            numbers = value if isinstance(value, tuple) else (value,)
            if numbers and all(type(number) in (int, float) for number in numbers):
                cell = rows[key].get(heading, rows[key]["Default"])
                assert tuple(map(float, cell.split(","))) == numbers, key


def test_retired_keys_and_those_of_one_model_are_marked():
    text = read("docs/configuration.md")
    for heading, keys in (
        ("Retired keys", RETIRED),
        ("The default model only", ONLY_FOR["default"]),
        ("The paper's model only", [key for key in ONLY_FOR["paper"] if key.startswith("model.")]),
    ):
        section = text.partition(f"# {heading}\n")[2].partition("\n#")[0]
        assert set(re.findall(r"`(\w+\.\w+)`", section)) == set(keys)


def warning_codes():
    """The literals in the first argument of each `Caution(code, ...)` and `.warn(code, ...)`."""
    for path in (CHECKOUT / "sifa_cli").rglob("*.py"):
        for node in ast.walk(ast.parse(read(path))):
            if isinstance(node, ast.Call) and re.search(
                r"Caution$|\.warn$", ast.unparse(node.func)
            ):
                named = [keyword.value for keyword in node.keywords if keyword.arg == "code"]
                for code in [*node.args[:1], *named]:
                    choices = [code.body, code.orelse] if isinstance(code, ast.IfExp) else [code]
                    yield from (one.value for one in choices if isinstance(one, ast.Constant))


def test_every_warning_has_a_section_and_every_section_a_warning():
    described = re.findall(r"(?m)^### `(.*)`\n\n[^#]", read("docs/warnings.md"))
    assert sorted(described) == sorted(set(warning_codes()))


@pytest.mark.parametrize("name", api.__all__)
def test_the_api_reference_has_every_name_and_argument(name):
    assert f"::: sifa_cli.api.{name}\n" in read("docs/python.md")
    if inspect.isfunction(function := getattr(api, name)):
        arguments = inspect.getdoc(function).partition("Args:\n")[2].partition("\n\n")[0]
        assert re.findall(r"(?m)^    (\w+):", arguments) == [
            *inspect.signature(function).parameters
        ]
