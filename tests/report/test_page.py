import json
import re
import subprocess
import sys
from collections import Counter
from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from sifa_cli.config.report import ReportSettings
from sifa_cli.errors import SifaError
from sifa_cli.report.page import write_report
from sifa_cli.report.text import text_tree
from sifa_cli.workdir.paths import Workdir
from tests.made_up import (
    ODD_GENES,
    ODD_SAMPLES,
    made_up_results,
    plasma_results,
    trees,
    with_findings,
)

USUAL_FIGURES = {"tree", "fractions", "vaf", "fit", "genotypes", "traces"}


def write(results, folder, drivers=(), **options):
    workdir = Workdir(folder)
    return write_report(results, workdir, ReportSettings(**options), frozenset(drivers))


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
        "1 has a probability below 90%: that from clone 3 to clone 5, at 75%.",
        "model selection prefers K&nbsp;=&nbsp;4",
        "The fit used 108 of the 120 mutations",
        "did not converge",
        "Run &lt;longer&gt; chains.",
    ]:
        assert phrase in opening
    for sample, purity in results.summary["purity"].items():
        shown = re.search(rf"{sample} ([\d.]+) \(", opening)[1]
        assert float(shown) == pytest.approx(purity, abs=0.005)
    assert f"is {results.summary['vaf_error']:.3f}" in prose(page)
    assert "on mitochondria or unplaced contigs3" in prose(page)
    assert "low depth12" in prose(page)
    assert results.summary["command"] in prose(page)
    assert not re.search(r"[a-z]\.[A-Z]|\bnan\b|\bNone\b", prose(page))


def test_the_page_gives_every_finding(tmp_path):
    results = with_findings(made_up_results(), "calls", warnings=["Look."], warning_codes=["a-b"])
    page = write(results, tmp_path, ["G10"])[0]
    text = prose(page)
    for phrase in [
        "in 3 samples 1 warning a-b Look.",
        "was chosen among 6 values, from 2 to 7. That counts only the clones which these data",
        "5 (selected)85%",
        "A clone of fewer than 2 mutations",
        "Copy number comes from the calls",
        "The genome is doubled (probability of doubling 97%); 75% of the trunk",
        "Ploidy 3.4",
        "3 mutations of the neutral tail, 2 artefacts and 1 germline variant",
        "Mutations in G10 are in no clone",
        "standard deviation of 0.12",
        "of the reads is 0.0021",
        "S10.00034140.031",  # the error rate, uncalled mutations and calling limit
        "In 1 case, a sample's caller did not report",
    ]:
        assert phrase in text
    assert "has no data" not in text
    assert not re.search(r"[a-z]\.[A-Z]|\bnan\b|\bNone\b", text)
    assert "Genome doubling" in labels(tmp_path, "tree")
    data = table_data(page)
    assert (data["id"][0], data["clone"][0], data["note"][0]) == ("m10", None, "neutral tail")


def test_keys_that_are_null_say_nothing(tmp_path):
    old = made_up_results()
    new_keys = with_findings(old).summary.keys() - old.summary.keys()
    nulls = replace(old, summary=old.summary | dict.fromkeys(new_keys))
    assert prose(write(nulls, tmp_path)[0]) == prose(write(old, tmp_path)[0])
    assert text_tree(nulls) == text_tree(old)


def test_an_unreliable_result_says_so_first_and_gives_no_probability(tmp_path):
    results = with_findings(made_up_results(), reliable=False, unreliable_because=["<odd> reads"])
    page = write(results, tmp_path)[0]
    assert re.search(r"<main>\s*<header[^>]*>\s*<h1[^>]*>([^<]*)", page.read_text("utf-8"))[1] == (
        "This result is not reliable: &lt;odd&gt; reads."
    )
    assert "probability" not in prose(page).split("Figure 2.")[0]
    assert not [
        label for name in ("tree", "selection") for label in labels(tmp_path, name) if "%" in label
    ]


def test_both_solutions_when_doubling_cannot_be_told(tmp_path):
    other = {"genome_doubled": False, "purity": {"S1": 0.52}, "ploidy": {"S1": 1.9}}
    results = with_findings(made_up_results(samples=1), genome_doubled=None, other_solution=other)
    text = prose(write(results, tmp_path)[0])
    assert "give --ploidy" in text
    assert "takes the genome as doubled" in text
    assert re.search(r"if doubledPloidyPurity if not doubledPloidy S1[\d.]+3\.40\.521\.9", text)


def test_plasma_says_what_was_detected_and_the_limit(tmp_path):
    text = prose(write(plasma_results(), tmp_path)[0])
    assert re.search(r"month_3 0\.0010 \S+ Clones detected: 2/3", text)
    assert re.search(r"month_6 0 \S+ No tumour detected", text)
    table = text.split("Limit of detection")[1].split("Allele frequencies")[0]
    assert re.findall(r"(\d)(yes|no)", table) == list(
        zip("234" * 3, ["yes"] * 5 + ["no"] * 4, strict=True)
    )
    assert "biopsy" not in table
    assert table.count("0.000033") == 3
    assert not re.search(r"\bnan\b|\binf\b|\bNone\b", text)


def test_when_no_locus_is_in_a_clone(tmp_path):
    results = with_findings(made_up_results(k=2, n_loci=20))
    results.mutations["flag"], results.clones["n_mutations"] = "artefact", 0
    assert "Kept out of the tree: 20 artefacts." in prose(write(results, tmp_path)[0])


@settings(max_examples=12, deadline=None, derandomize=True)
@given(
    parents=trees(),
    purities=st.lists(st.sampled_from([0, 1e-3, 0.05, 0.6, 1]), min_size=1, max_size=14),
    source=st.sampled_from(["calls", "depth", "none"]),
    positions=st.booleans(),
    depth=st.sampled_from([0.5, 60, 30_000]),
)
def test_no_patient_gets_a_missing_value_in_words_or_figures(
    tmp_path_factory, parents, purities, source, positions, depth
):
    truth = np.outer(purities, np.ones(len(parents))) / (len(parents) - 1)
    truth[:, 0] = 1 - np.array(purities)
    design = {"parents": parents, "positions": positions, "truth": truth, "mean_depth": depth}
    results = with_findings(made_up_results(0, len(purities), 20, **design), source)
    order = results.summary["samples"] if len(purities) > 1 else None
    page, *figures = write(results, tmp_path_factory.mktemp("any"), time_order=order)
    for text in [prose(page), text_tree(results), *(path.read_text("utf-8") for path in figures)]:
        assert not re.search(r"\b(nan|inf|None(?! was)|NaN)\b", text)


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
    assert ("Pten* (loss)" if loci["clone"].iloc[0] == 3 else "Pten (loss in 3)") in words
    assert f"{plain_gene}?" in words
    assert re.search(r"\b(chr1|1p)\S*( Mb)? loss \(Pten\)", " ".join(shown))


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
    assert "This table holds 10,000 of the 100,000 mutations" in prose(page)
    assert "1,800 of the 100,000 loci are drawn" in prose(page)
    data = table_data(page)
    assert (data["gene"][0], data["drivers"]) == ("G99998", 1)
    assert len(set(data["id"])) == 10_000


@pytest.mark.parametrize("parents", [None, list(range(250))], ids=["bushy", "chain"])
def test_the_largest_tree_stays_small(tmp_path, parents):
    results = with_findings(
        made_up_results(250, 200, 500, parents=parents, mean_depth=30_000), "none"
    )
    page = write(results, tmp_path, time_order=results.summary["samples"])[0]
    assert page.stat().st_size < 5_000_000
    for name in ("tree", "fractions", "vaf", "genotypes"):
        assert set(map(str, range(2, 251))) <= set(labels(tmp_path, name))


def test_only_pdf_and_png_need_matplotlib():
    code = "import sys, sifa_cli.report.page, sifa_cli.exports.writers; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout
    assert b"pandas" in loaded
    assert b"matplotlib" not in loaded
