"""--alleles with no INPUT: purity, ploidy and clones from copy number alone."""

import json
import shlex
import shutil

import numpy as np
import pandas as pd
import pytest

import germline
from sifa_cli import api
from sifa_cli.copy_number.mixture.states import joint_states
from sifa_cli.report.drawing.marks import Lines
from sifa_cli.report.drawing.sheet import Sheet
from sifa_cli.report.figures.alleles import Measurements, draw_alleles
from sifa_cli.report.figures.genome import Genome
from sifa_cli.results.patient import Patient
from sifa_cli.workdir.paths import Workdir
from sifa_cli.workdir.solutions import load_segmented

FOUNDER = [(1, 1)] * 9 + [(1, 0)] * 4 + [(2, 1)] * 4 + [(2, 0)] * 2 + [(3, 1), (2, 2), (1, 1)]
SUBCLONE = [(2, 1), (1, 0), (2, 1), (1, 0), *FOUNDER[4:]]
DOUBLED = [(2, 2)] * 8 + [(2, 1)] * 6 + [(2, 0)] * 4 + [(3, 2)] * 3 + [(4, 2)]
FRACTIONS = np.array([[0.2, 0.6, 0.2], [0.5, 0.1, 0.4]])  # (sample, clone)


def write_mixture(path, clones, fractions):
    """A chromosome for each state. The first of each sample's `fractions` is normal cells."""
    copies = np.array([[(1, 1)] * 22, *clones]).transpose(1, 0, 2)
    segments = [(str(n), 0, 10**8, np.array(fractions) @ own) for n, own in enumerate(copies, 1)]
    return germline.write_pileup(path, germline.patient(segments, 9000, depth=150))


def summary_of(place):
    return json.loads(place.summary.read_text())


@pytest.fixture(scope="module")
def pileup(tmp_path_factory):
    return write_mixture(tmp_path_factory.mktemp("two") / "p.csv", [FOUNDER, SUBCLONE], FRACTIONS)


@pytest.fixture(scope="module")
def finished(pileup):
    config = api.load_config(None, {"input.alleles": [f"a,b={pileup}"]})
    api.pipeline([], pileup.parent / "out", config)
    return Workdir(pileup.parent / "out")


@pytest.fixture
def doubled(tmp_path):
    return write_mixture(tmp_path / "doubled.csv", [DOUBLED], [[0.4, 0.6]])


@pytest.mark.parametrize("is_doubled", [False, True])
@pytest.mark.parametrize("normal", [(1, 1), (1, 0)])
def test_the_listed_states_hold_nearly_all_of_the_prior(is_doubled, normal):
    states = joint_states((-1, 0, 1), is_doubled, normal, 20_000)
    assert 0.98 < np.exp(states.log_prior(np.array([0.3, 0.1]))).sum() < 1 + 1e-9
    assert not (states.copies[:, 2] > 0)[states.copies[:, 1] == 0].any()


def test_two_clones_are_found_with_their_genomes(finished):
    results = api.load_results(finished.root)
    assert results.summary["parents"] == [0, 1, 2]
    assert results.summary["purity"] == pytest.approx({"a": 0.8, "b": 0.5}, abs=0.02)
    assert results.summary["genome_doubled"] is False
    assert results.clones["fraction"].to_numpy() == pytest.approx(FRACTIONS.T.ravel(), abs=0.03)
    found = results.clone_copy_number[["cn_a", "cn_b"]].to_numpy()
    assert found.tolist() == np.array(FOUNDER + SUBCLONE).tolist()
    assert results.cnvs.query("clone == 3")["change"].tolist() == [1, -1, 1, -1]
    first = results.sample_copy_number.query("chrom == '1'")
    assert first["major_cn"].tolist() == pytest.approx([1.25, 1.8], abs=0.05)


def test_the_report_says_that_there_were_no_mutations(finished):
    assert summary_of(finished)["warning_codes"] == ["no-mutations"]
    assert "2 tumour clones, from copy number alone" in finished.report.read_text("utf-8")
    figure = (finished.figures / "depth.svg").read_text("utf-8")
    assert figure.count(">BAF<") == figure.count("Other solution: purity") == 2
    assert not finished.counts.exists()


def test_a_rival_without_copies_is_drawn_at_the_nearest_whole_ones(finished):
    patient, sheet = Patient(api.load_results(finished.root)), Sheet()
    patient.summary["other_solution"] = dict(patient.summary)
    measured = Measurements(*load_segmented(finished)[1:4])
    draw_alleles(sheet, patient, Genome(patient, measured.segments), measured, None)
    lines = [mark for mark in sheet.marks if isinstance(mark, Lines) and len(mark.points) == 22]
    # Each sample has the rival's depth and BAF, and then the fit's.
    heights = np.reshape([mark.points[:, 0, 1] for mark in lines], (2, 2, 2, 22))
    gap = np.abs(heights[:, 0] - heights[:, 1])
    assert gap[..., 4:].max() < 0.3 < gap[..., :4].min()


def test_the_recorded_command_repeats_the_result(sifa, finished, monkeypatch):
    monkeypatch.chdir(finished.root)
    sifa(*shlex.split(summary_of(finished)["command"])[1:])
    again = Workdir("repeat").result_table("clones")
    assert again.read_text() == finished.result_table("clones").read_text()


def test_the_steps_find_a_doubling_and_a_stated_ploidy_fits_the_rival(sifa, doubled, place):
    sifa("import", "--alleles", doubled, "-w", place.root)
    for step in ("segment", "run"):
        sifa(step, "-w", place.root)
    assert "The genome is doubled" in sifa("report", "-w", place.root).stdout
    assert summary_of(place)["purity"]["File2"] == pytest.approx(0.6, abs=0.02)
    assert summary_of(place)["ploidy"]["File2"] == pytest.approx(np.sum(DOUBLED) / 22, abs=0.05)

    said = sifa("pipeline", "--alleles", doubled, "-w", place.root, "--ploidy", 1.8)
    assert "segments.tsv is up to date" in said.stderr and "not doubled (as stated)" in said.stdout
    assert summary_of(place)["ploidy"]["File2"] == pytest.approx(1.8, abs=0.15)


def test_a_doubling_that_few_changes_show_has_a_rival(sifa, tmp_path, place):
    states = [(2, 2)] * 12 + [(2, 0)] * 5 + [(4, 2)] * 4 + [(2, 1)]
    pileup = write_mixture(tmp_path / "p.csv", [states], [[0.4, 0.6]])
    sifa("pipeline", "--alleles", pileup, "-w", place.root)
    assert "ploidy-unsure" in summary_of(place)["warning_codes"]


def test_a_typed_purity_and_k_are_kept(sifa, doubled, place):
    sifa("pipeline", "--alleles", f"t={doubled}", "-w", place.root, "--purity", "t=0.7", "-k", 2)
    assert summary_of(place)["purity"]["t"] == pytest.approx(0.7, abs=0.005)
    assert summary_of(place)["k"] == 2


def test_a_quiet_genome_gets_no_purity(sifa, tmp_path, place):
    quiet = write_mixture(tmp_path / "quiet.csv", [[(1, 1)] * 22], [[0.4, 0.6]])
    assert "No copy-number change" in sifa("pipeline", "--alleles", quiet, "-w", place.root).stdout
    summary = summary_of(place)
    assert summary["purity"] == {"File2": None} and summary["warning_codes"] == ["no-changes"]
    assert not summary["reliable"]


def test_a_mans_x_has_one_allele(sifa, tmp_path, place):
    own = [(str(n), 0, 10**8, 0.3 + 0.7 * np.array([one])) for n, one in enumerate(FOUNDER, 1)]
    # Against the normal's, a second copy of a man's X looks like twice an autosome's depth.
    made = germline.patient([*own, ("X", 0, 10**8, np.array([[1.7, 1.7]]))], 9000, depth=150)
    on_x = (made.sites["chrom"] == "X").to_numpy()
    made.ref[on_x] += made.alt[on_x]
    made.alt[on_x] = 0
    sifa("pipeline", "--alleles", germline.write_pileup(tmp_path / "p.csv", made), "-w", place.root)
    table = api.load_results(place.root).sample_copy_number.query("chrom == 'X'")
    assert table[["major_cn", "minor_cn"]].to_numpy().tolist() == [[2, 0]]


def test_samples_chooses_among_those_that_the_files_name(sifa, pileup, place, stored):
    given = ("import", "--alleles", f"a,b={pileup}", "-w", place.root, "--samples")
    assert "the tumours of --alleles are a, b" in sifa(*given, "c", status=1).stderr
    sifa(*given, "b")
    assert stored(("b",)).snps.ref.shape[1] == 1


@pytest.mark.parametrize(
    ("command", "status", "message"),
    [
        ("qc", 1, "has no somatic mutations"),
        ("select", 1, "has no somatic mutations"),
        ("export --format newick", 1, "without somatic mutations"),
        ("run -k 9", 2, "K is 5 at most"),
        ("run -c paper", 2, "needs somatic mutations"),
        ("run --purity c=0.5", 1, "the samples are a, b"),
        ("report -k 2", 1, "one fit, of K = 3"),
    ],
)
def test_what_cannot_be_done_is_refused(sifa, finished, command, status, message):
    assert message in sifa(*command.split(), "-w", finished.root, status=status).stderr


def test_a_fit_of_other_segments_is_not_reported(sifa, finished, place):
    shutil.copytree(finished.root, place.root)
    pd.read_csv(place.segments, sep="\t")[1:].to_csv(place.segments, sep="\t", index=False)
    assert "other alleles or segments" in sifa("report", "-w", place.root, status=1).stderr


def test_a_forgotten_input_loses_no_mutations(sifa, with_alleles, doubled, place):
    with_alleles(doubled)
    before = place.alleles.read_bytes()
    said = sifa("pipeline", "--alleles", doubled, "-w", place.root, status=2).stderr
    assert "holds mutations, but no INPUT" in said and place.alleles.read_bytes() == before


def test_depth_alone_is_refused(sifa, tmp_path, place):
    path = tmp_path / "t.regions.bed"
    path.write_text("".join(f"1\t{n * 1000}\t{n * 1000 + 1000}\t30.00\n" for n in range(2000)))
    said = sifa("pipeline", "--alleles", path, "-w", place.root, status=1).stderr
    assert "gives no SNPs" in said and not place.alleles.exists()
