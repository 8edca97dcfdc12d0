"""What is said and drawn of the clones' support and genomes."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from sifa_cli.report.drawing.marks import Cells, Label
from sifa_cli.report.figures.clone_genomes import draw_clone_genomes
from sifa_cli.report.figures.timeline import draw_timeline
from sifa_cli.report.tables import event_rows
from sifa_cli.report.text import text_tree
from sifa_cli.results.patient import Patient
from tests.made_up import ODD_SAMPLES, made_up_results, with_findings
from tests.report.test_page import labels, prose, write


def sampled(support=(1, 1, 1), interval=(4, 4), doubling=None, samples=3, parents=None, **summary):
    """Results of format 3. Clone c has c - 1 copies of allele A, and B is lost below the trunk."""
    parents = parents or [0, 1, 2, 2]
    results = with_findings(made_up_results(parents=parents, samples=samples), "calls")
    clone, tumour = results.clones["clone"], range(2, len(parents) + 1)
    clones = results.clones.assign(
        clone_support=clone.map(dict(zip(tumour, support, strict=True))),
        ploidy=2.0,
        doubling_probability=clone.map(dict.fromkeys(tumour, 0.0) | (doubling or {})),
    )
    ranges = results.segments[["chrom", "start", "end"]].drop_duplicates()
    copies = [ranges.assign(clone=c, cn_a=c - 1, cn_b=int(c == 2), probability=1.0) for c in tumour]
    found = {"format_version": 3, "k_low": interval[0], "k_high": interval[1]}
    found |= {"genome_doubled": False, "doubling_probability": 0.0} | summary
    return replace(
        results, summary=results.summary | found, clones=clones, clone_copy_number=pd.concat(copies)
    )


def terminal(results):
    return " ".join(text_tree(results).split())


@pytest.mark.parametrize(
    ("support", "interval", "count", "more"),
    [
        ((1, 1, 0.9), (4, 4), "3 well-supported tumour subclones", "no sign of more"),
        ((1, 1, 1), (4, 6), "3 well-supported tumour subclones", "there could be 2 more"),
        ((1, 1, 1), (5, 7), "3 well-supported tumour subclones", "probably 1 to 3 more"),
        ((1, 0.2, 0.89), (2, 5), "1 well-supported tumour subclone", "there could be 3 more"),
        ((1, 1, 0), (3, 3), "2 well-supported tumour subclones", "no sign of more"),
    ],
)
def test_the_headline_counts_the_supported_clones(tmp_path, support, interval, count, more):
    results = sampled(support, interval)
    page, text = write(results, tmp_path)[0], terminal(results)
    assert f"<h1>{count} in 3 samples, and {more}</h1>" in page.read_text("utf-8")
    assert re.match(rf"{count}( \(K = 4\))?, and {more}\.", text)
    for words in (text, prose(page)):
        assert ("The tree also shows" in words) == (min(support) < 0.9)
        assert "85%" not in words.split("Figure 1.")[0]  # the probability of K


def test_each_clone_has_its_support(tmp_path):
    results = sampled((1, 0.93, 0.41), (3, 5))
    rows = [line.split() for line in text_tree(results).splitlines()]
    assert [row[3] for row in rows if row[0] in ("`-", "|-")] == [">99%", "93%", "41%"]
    assert "The tree also shows clone 4, which is less sure (K = 4)." in terminal(results)
    text = prose(write(results, tmp_path)[0])
    assert {"93%", "41%"} <= set(labels(tmp_path, "tree"))
    assert "The true K is 3 to 5 (95% interval)" in text
    assert "variation of information" in text
    assert "marginal likelihood" not in text


def test_an_unreliable_result_claims_no_support(tmp_path):
    results = sampled(reliable=False, unreliable_because=["it is odd"])
    for words in (terminal(results), prose(write(results, tmp_path)[0]).split("Figure 2.")[0]):
        assert "3 tumour subclones" in words
        assert "support" not in words


def test_a_doubled_branch_is_named_with_its_samples(tmp_path):
    shares = dict(zip(ODD_SAMPLES[:3], (0.4, 0.0, 1.0), strict=True))
    results = sampled(doubling={3: 0.98}, samples=ODD_SAMPLES[:3], doubled_share=shares)
    page = write(results, tmp_path)[0]
    for words in (terminal(results), prose(page)):
        assert "The genome doubled in clone 3 (probability 98%), not in the trunk." in words
    assert f"are in {ODD_SAMPLES[0]} (40%) and {ODD_SAMPLES[2]} (100%)." in terminal(results)
    assert "are in &lt;b&gt;a&amp;b&lt;/b&gt; (40%)" in prose(page)
    assert labels(tmp_path, "tree").count("Genome doubling") == 1


@pytest.mark.parametrize(
    ("doubling", "sentence"),
    [
        ({2: 1, 4: 0.95}, "came before that. It doubled again in clone 4 (probability 95%)."),
        ({3: 0.45, 4: 0.4}, "may have doubled in clone 3 (probability 45%), not in the trunk."),
        ({3: 0.1}, "The genome is not doubled"),
    ],
)
def test_other_doublings(doubling, sentence):
    assert sentence in terminal(sampled(doubling=doubling, genome_doubled=2 in doubling))


def test_each_clone_has_a_strip_for_each_allele():
    sheet = draw_clone_genomes(Patient(sampled()))
    strips = [mark.levels for mark in sheet.marks if isinstance(mark, Cells)]
    copies = [[set(allele.tolist()) - {-1} for allele in strip] for strip in strips]
    assert copies == [[{1}, {1}], [{2}, {0}], [{3}, {0}]]


def test_of_a_large_tree_only_some_genomes_are_drawn():
    sheet = draw_clone_genomes(Patient(sampled([1] * 79, parents=list(range(80)))))
    assert 1 < sum(isinstance(mark, Cells) for mark in sheet.marks) <= 30
    assert sheet.notes[0].startswith("Of 79 clones")


def test_the_timeline_has_the_trunks_gains_in_order():
    times = [{"clone": 2, "time": 0.5, "time_low": 0.4, "time_high": 0.6}]
    results = sampled(doubling={2: 1}, genome_doubled=True, doubling_times=times)
    rows = [("1", 2, "gain", 0.9), ("2", 2, "loh", 0.7), ("3", 3, "gain", 0.1)]
    cnvs = pd.DataFrame(
        [*rows, ("4", 2, "loss", np.nan)], columns=["chrom", "clone", "kind", "time"]
    )
    cnvs = cnvs.assign(start=1, end=240_000_000, n_loci=9, probability=1.0)
    cnvs = cnvs.assign(time_low=cnvs["time"] - 0.1, time_high=cnvs["time"] + 0.1)
    assert "50% of the trunk's mutations came before" in terminal(results)
    patient = Patient(replace(results, cnvs=cnvs))
    sheet = draw_timeline(patient, event_rows(patient, frozenset()))
    names = [m.text for m in sheet.marks if isinstance(m, Label) and m.align == "right"]
    assert [(name[:4], name.split()[-1]) for name in names] == [
        ("Geno", "doubling"),
        ("chr2", "LOH"),
        ("chr1", "gain"),
    ]
