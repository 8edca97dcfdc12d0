"""`sifa export` and the manual, on a patient that the real pipeline has fitted."""

import re
import shutil

import pandas as pd
import pytest

from sifa_cli.config.loading import load_config
from sifa_cli.config.report import ReportSettings
from sifa_cli.errors import UsageError
from sifa_cli.exports.names import FORMATS
from sifa_cli.exports.writers import write_export
from sifa_cli.report.page import write_report
from sifa_cli.report.text import text_tree
from sifa_cli.steps.export import export
from sifa_cli.steps.pipeline import pipeline
from sifa_cli.workdir.paths import Workdir
from sifa_cli.workdir.results import load_results, saving
from tests.made_up import ODD_SAMPLES, made_up_results, with_findings

SAMPLES = list(ODD_SAMPLES[3:])


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fitted")
    counts = made_up_results(k=3, samples=SAMPLES).mutations.loc[:, :"gene"]
    counts.to_csv(folder / "input.tsv", sep="\t", index=False, na_rep="NA")
    settings = {"k": "3", "sampler.max_draws": 250, "report.time_order": SAMPLES[::-1]}
    pipeline([folder / "input.tsv"], folder / "out", load_config(None, settings))
    return folder / "out"


@pytest.fixture
def workdir(fitted, tmp_path):
    return Workdir(shutil.copytree(fitted, tmp_path / "out"))


def test_every_format_and_the_paths_it_prints(sifa, workdir):
    printed = sifa("export", "-w", workdir.root, *(f"--format={name}" for name in FORMATS)).stdout
    written = {str(path) for path in workdir.exports.rglob("*") if path.is_file()}
    assert set(printed.splitlines()) == written
    table = pd.read_csv(workdir.exports / "pyclone_vi.tsv", sep="\t", keep_default_na=False)
    assert table["sample_id"].tolist() == SAMPLES * 120
    assert table["cellular_prevalence"].between(0, 1).all()


def test_the_time_order_is_the_reports_unless_another_is_given(sifa, workdir):
    def order(*options):
        path = sifa("export", "-w", workdir.root, "--format", "fishplot", *options).stdout
        return (workdir.root / path.splitlines()[0]).read_text("utf-8").splitlines()[0].split("\t")

    assert order() == SAMPLES[::-1]
    assert order("--time-order", "01,NA") == ["01", "NA"]
    refused = sifa(
        "export", "-w", workdir.root, "--format=timescape", "--time-order=1,NA", status=1
    )
    assert "names '1', but the samples are" in refused.stderr


def test_export_before_report(sifa, tmp_path):
    assert "sifa report" in sifa("export", "-w", tmp_path, "--format", "vcf", status=1).stderr


def test_an_unknown_format(workdir):
    with pytest.raises(UsageError, match="Choose from newick"):
        export(workdir.root, "nexus")


def test_the_manual_names_every_file_column_and_key(workdir, checkout):
    manual = (checkout / "docs" / "results.md").read_text("utf-8")
    sections = {part.split("\n")[0]: part for part in re.split(r"\n#+ ", manual)}
    results = load_results(workdir)
    for path in [workdir.selection, *workdir.results.glob("*.*")]:
        (section,) = (text for title, text in sections.items() if f"`{path.name}`" in title)
        names = {"summary.json": results.summary, "draws.npz": results.draws}.get(path.name, [])
        if path.suffix == ".tsv":
            names = pd.read_csv(path, sep="\t", nrows=0)
        assert [name for name in names if f"`{name}`" not in section] == [], path.name
    figures = [path.stem for path in workdir.figures.iterdir()]
    for page, names in (("exports.md", FORMATS), ("report.md", figures)):
        text = (checkout / "docs" / page).read_text("utf-8")
        assert [name for name in names if f"| `{name}` |" not in text] == []


def test_exporting_an_unreliable_result_says_so(tmp_path, caplog):
    results = with_findings(made_up_results(), reliable=False, unreliable_because=["it is odd"])
    results.summary.update(n_loci=120, selection=None)
    with saving(Workdir(tmp_path), results, {}):
        pass
    export(tmp_path, "newick")
    assert "This result is not reliable: it is odd." in caplog.text


def test_results_of_format_1_are_drawn_and_exported(checkout, tmp_path):
    results = load_results(checkout / "tests" / "steps" / "format_1")
    assert "reliable" not in results.summary
    page = write_report(results, Workdir(tmp_path), ReportSettings(), frozenset())[0]
    heading = f"{results.summary['k'] - 1} tumour subclone"
    assert f"<h1>{heading}" in page.read_text("utf-8")
    assert text_tree(results).startswith(heading)
    for name in FORMATS:
        assert all(path.stat().st_size for path in write_export(results, tmp_path, name))
