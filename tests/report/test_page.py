import json
import re
import subprocess
import sys
from collections import Counter
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import pytest

from sifa_cli.config.report import ReportSettings
from sifa_cli.errors import SifaError
from sifa_cli.report.page import write_report
from sifa_cli.workdir.paths import Workdir
from tests.made_up import ODD_GENES, ODD_SAMPLES, made_up_results

USUAL_FIGURES = {"tree", "fractions", "vaf", "fit", "genotypes", "traces"}


def write(results, folder, drivers=(), **settings):
    workdir = Workdir(folder)
    return write_report(results, workdir, ReportSettings(**settings), frozenset(drivers))


def prose(page):
    """The page's words, without figures, scripts or markup."""
    text = re.sub(r"<(svg|script|style)\b.*?</\1>", "", page.read_text("utf-8"), flags=re.DOTALL)
    return " ".join(re.sub(r"<[^>]*>", "", text).split())


def labels(folder, name):
    drawing = ElementTree.parse(Workdir(folder).figures / f"{name}.svg")
    return [element.text for element in drawing.iterfind(".//{*}text")]


def table_data(page):
    return json.loads(re.search(r'id="mutation-data">(.*?)</script>', page.read_text("utf-8"))[1])


def test_the_page_leads_with_the_answer(tmp_path):
    results = made_up_results(parents=[0, 1, 1, 2, 3])
    results.summary.update(converged=False, warnings=["Run <longer> chains."], selected_k=4)
    page = write(results, tmp_path)[0]
    opening = prose(page).split("Figure 1.")[0]
    for phrase in [
        "4 tumour subclones in 3 samples",
        "Clones 2 and 3 arose independently from normal cells.",
        "Clone 2 gave rise to clone 4; clone 3 gave rise to clone 5.",
        "posterior probability of 75%",
        "the next best has 19%",
        "model selection prefers K&nbsp;=&nbsp;4",
        "The fit used 108 of the 120 mutations",
        "did not converge",
        "Run &lt;longer&gt; chains.",
        *(f"{sample} {purity:.2f}" for sample, purity in results.summary["purity"].items()),
    ]:
        assert phrase in opening
    assert f"is {results.summary['vaf_error']:.3f}" in prose(page)
    assert "on mitochondria or unplaced contigs3" in prose(page)
    assert "low depth12" in prose(page)
    assert results.summary["command"] in prose(page)
    assert not re.search(r"[a-z]\.[A-Z]|\bnan\b|\bNone\b", prose(page))


def test_every_imported_locus_is_accounted_for(tmp_path):
    results = made_up_results(k=2, samples=1)
    results.summary.update(qc={"low depth": 9}, notes=["X was left out."])
    text = prose(write(results, tmp_path)[0])
    assert "low depth9 Left out by the model (see below)3 Used in the fit108" in text
    assert "X was left out." in text


def test_the_tree_shows_counts_changes_and_drivers(tmp_path):
    results = made_up_results(parents=[0, 1, 2], genes=["Pten"], n_loci=200)
    loci = results.mutations.drop_duplicates("mutation_id")
    neutral = results.segments.loc[results.segments["state"] == "neutral", "segment"]
    plain_gene = loci.loc[loci["segment"].isin(neutral), "gene"].dropna().iloc[0]
    results.mutations["clone_probability"] = 0.99
    results.mutations.loc[results.mutations["gene"] == plain_gene, "clone_probability"] = 0.6
    write(results, tmp_path, ["PTEN", plain_gene])
    shown = labels(tmp_path, "tree")
    assert {str(count) for count in loci["clone"].value_counts()} <= set(shown)
    words = [label.rstrip(",") for label in shown]
    assert ("Pten (loss)" if loci["clone"].iloc[0] == 3 else "Pten (loss in 3)") in words
    assert f"{plain_gene}?" in words
    changes = re.findall(r"(\d+) (?:gain|loss|LOH)", "|".join(shown))
    assert sum(map(int, changes)) == len(results.cnvs)


def test_the_same_results_give_the_same_bytes_whatever_matplotlib_was_told(tmp_path):
    results = made_up_results(k=3, samples=2, n_loci=30)
    first = write(results, tmp_path / "first", figure_formats=["pdf"])
    with matplotlib.rc_context({"text.usetex": True, "savefig.bbox": "tight", "font.size": 30}):
        second = write(results, tmp_path / "second", figure_formats=["pdf"])
        assert matplotlib.rcParams["font.size"] == 30
    assert [path.read_bytes() for path in first] == [path.read_bytes() for path in second]
    assert not any(b"CreationDate" in path.read_bytes() for path in first)


def test_formats_on_request_and_stale_figures_removed(tmp_path):
    results = made_up_results(k=3, samples=2, n_loci=30)
    paths = write(results, tmp_path, figure_formats="pdf, png", time_order="S2,S1")
    magic = {".html": b"<!DO", ".svg": b"<?xm", ".pdf": b"%PDF", ".png": b"\x89PNG"}
    assert all(path.read_bytes()[:4] == magic[path.suffix] for path in paths)
    assert Counter(path.suffix for path in paths[1:]) == {".svg": 10, ".pdf": 10, ".png": 10}
    assert [label for label in labels(tmp_path, "fish") if label[0] == "S"] == ["S2", "S1"]
    mine = Workdir(tmp_path).figures / "tree_edited.svg"
    mine.write_text("mine")

    fewer = replace(results, selection=None, trees=results.trees.head(1))
    page, *figures = write(fewer, tmp_path)
    assert {path.stem for path in figures} == USUAL_FIGURES | {"depth"}
    assert set(mine.parent.iterdir()) == {*figures, mine}
    assert re.findall(r"Figure (\d+)\.", prose(page)) == list("1234567")


def test_an_unknown_sample_in_the_time_order_writes_nothing(tmp_path):
    with pytest.raises(SifaError, match="names 's2', but the samples are 'S1', 'S2', 'S3'"):
        write(made_up_results(), tmp_path, time_order=["S1", "s2"])
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("order", "cause"), [(["a"], "at least two"), ("a,b,a", "named twice")])
def test_a_time_order_is_a_series(order, cause):
    with pytest.raises(ValueError, match=cause):
        ReportSettings(time_order=order)


def test_without_positions_genes_or_a_record_of_import(tmp_path):
    results = made_up_results(k=2, samples=1, n_loci=1, positions=False)
    results.summary.update({"import": None, "selected_k": None})
    results.diagnostics[["rhat", "ess_bulk"]] = float("nan")
    results = replace(results, mutations=results.mutations.drop(columns="gene"), selection=None)
    page, *figures = write(results, tmp_path, ["TP53"])
    assert {path.stem for path in figures} == USUAL_FIGURES
    assert "no genomic positions" in prose(page)
    assert "the input names no genes" in prose(page)
    assert "was not compared with any other K" in prose(page)


def test_saved_figures_hold_names_as_typed(tmp_path, caplog):
    results = made_up_results(k=3, samples=ODD_SAMPLES, genes=ODD_GENES)
    page = write(results, tmp_path, map(str.upper, ODD_GENES))[0]
    for name in ("fractions", "vaf", "fit", "depth"):
        assert set(ODD_SAMPLES) <= set(labels(tmp_path, name))
    assert all(gene in " ".join(labels(tmp_path, "tree")) for gene in ODD_GENES)
    assert table_data(page)["samples"] == list(ODD_SAMPLES)
    assert not caplog.records


def test_letters_that_a_pdf_cannot_show_are_reported_once(tmp_path, caplog):
    results = made_up_results(k=2, samples=["\U00013000\x07"], n_loci=5)
    write(results, tmp_path, figure_formats=["pdf"])
    assert [record.getMessage()[:26] for record in caplog.records] == ["The PDF figures show boxes"]
    assert "\U00013000\ufffd" in labels(tmp_path, "fit")


def test_a_whole_genome_stays_small_and_says_what_it_thinned(tmp_path):
    results = made_up_results(k=6, samples=5, n_loci=100_000)
    page = write(results, tmp_path, ["G99998"])[0]
    assert page.stat().st_size < 5_000_000
    assert "This table holds 8,000 of the 100,000 mutations" in prose(page)
    assert "1,800 of the 100,000 loci are drawn" in prose(page)
    data = table_data(page)
    assert (data["gene"][0], data["drivers"]) == ("G99998", 1)
    assert len(set(data["id"])) == 8000


def test_the_text_tree_and_exports_do_not_load_matplotlib():
    code = "import sys, sifa_cli.report.text, sifa_cli.exports.writers; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    assert b"pandas" in loaded
    assert b"matplotlib" not in loaded
