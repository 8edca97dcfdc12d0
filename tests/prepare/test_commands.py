import logging

import numpy as np
import pytest

from sifa_cli.config.loading import load_config
from sifa_cli.errors import SifaError
from sifa_cli.steps.qc import qc
from sifa_cli.steps.segment import segment
from sifa_cli.workdir.counts import load_counts
from sifa_cli.workdir.files import write_table
from sifa_cli.workdir.paths import Workdir
from sifa_cli.workdir.records import write_record
from sifa_cli.workdir.tables import load_kept, load_segments

HEADER = "chrom\tstart\tend\tn_loci\n"


@pytest.fixture
def work(tmp_path, make_counts):
    """Twenty loci at 10, 20... with a step in depth after the tenth, and a faint first one."""
    counts = make_counts([40, 41] * 5 + [80, 81] * 5, [1] + [20] * 19, gene=["Tp53"] + [None] * 19)
    workdir = Workdir(tmp_path / "work")
    write_table(workdir.counts, counts.long_table())
    return workdir


def ranges_file(folder, rows):
    (folder / "mine.csv").write_text("chrom,start,end\n" + rows)
    return folder / "mine.csv"


def test_segment_by_bic_and_by_gamma(sifa, work):
    assert "chosen by BIC" in sifa("segment", "-w", work.root).stderr
    assert work.segments.read_text() == HEADER + "1\t10\t100\t10\n1\t110\t200\t10\n"
    assert load_segments(work, load_counts(work))[1].tolist() == [0] * 10 + [1] * 10
    sifa("segment", "-w", work.root, "--gamma", 100)
    assert work.segments.read_text() == HEADER + "1\t10\t200\t20\n"


def test_segment_imports_first(sifa, work, tmp_path):
    sifa("segment", work.counts, "-w", tmp_path / "other")
    assert len((tmp_path / "other" / "segments.tsv").read_text().splitlines()) == 3


def test_loci_outside_the_given_ranges_get_their_own(sifa, work, tmp_path):
    mine = ranges_file(tmp_path, "chr1,95,155\nchr1,25,50\nchr2,1,9\n")
    said = sifa("segment", "-w", work.root, "--from", mine).stderr
    assert "11, such as m0" in said and "other 1 hold no locus" in said
    rows = ["10\t20\t2", "25\t50\t3", "60\t90\t4", "95\t155\t6", "160\t200\t5"]
    assert work.segments.read_text() == HEADER + "".join(f"1\t{row}\n" for row in rows)


@pytest.mark.parametrize(
    ("rows", "message"),
    [("1,1,50\n1,50,99\n", "1:1-50 and 1:50-99 overlap"), ("7,1,500\n", "No locus lies")],
)
def test_unusable_ranges(sifa, work, tmp_path, rows, message):
    mine = ranges_file(tmp_path, rows)
    assert message in sifa("segment", "-w", work.root, "--from", mine, status=1).stderr
    assert not work.segments.exists()


def test_segments_of_the_input_yield_to_gamma(sifa, work):
    write_record(work, "import", {}, [work.counts], {"segments": [["1", 1, 35], ["1", 36, 999]]})
    assert "from the input" in sifa("segment", "-w", work.root).stderr
    assert work.segments.read_text() == HEADER + "1\t1\t35\t3\n1\t36\t999\t17\n"
    assert "at gamma 2" in sifa("segment", "-w", work.root, "--gamma", 2).stderr


def test_no_positions(sifa, work, make_counts):
    write_table(work.counts, make_counts([40] * 3, chrom=None, pos=[None] * 3).long_table())
    assert "no positions" in sifa("segment", "-w", work.root).stderr
    assert work.segments.read_text() == HEADER
    assert load_segments(work, load_counts(work))[1].tolist() == [-1] * 3


def test_qc_gives_reasons_and_spares_drivers(sifa, work, tmp_path):
    assert load_kept(work, load_counts(work)).all()
    assert "keeps 20 of 20" in sifa("qc", "-w", work.root).stderr
    assert "1 low mean VAF" in sifa("qc", "-w", work.root, "--low-vaf", 0.1).stderr
    assert work.qc.read_text().startswith(
        "mutation_id\tkept\treason\nm0\tfalse\tlow mean VAF\nm1\ttrue\tpassed\n"
    )
    assert np.flatnonzero(~load_kept(work, load_counts(work))).tolist() == [0]
    (tmp_path / "genes.txt").write_text("TP53\n")
    sifa("qc", "-w", work.root, "--low-vaf", 0.1, "--drivers", tmp_path / "genes.txt")
    assert "m0\ttrue\tdriver gene" in work.qc.read_text()


@pytest.mark.parametrize(
    ("options", "kept"),
    [("--no-qc", 20), ("--low-depth 40", 15), ("--low-vaf 0.01", 20), ("-c paper --no-thin", 19)],
)
def test_qc_options(sifa, work, options, kept):
    assert f"keeps {kept} of 20" in sifa("qc", "-w", work.root, *options.split()).stderr


def test_qc_that_leaves_nothing(sifa, work):
    assert "20 low depth" in sifa("qc", "-w", work.root, "--low-depth", 500, status=1).stderr
    assert not work.qc.exists()


@pytest.mark.parametrize(
    ("step", "load", "name", "change"),
    [(segment, load_segments, "segments", "segment.gamma"), (qc, load_kept, "qc", "qc.low_depth")],
)
def test_reuse_damage_and_staleness(sifa, work, caplog, step, load, name, change):
    assert "sifa import" in sifa(step.__name__, "-w", work.root / "empty", status=1).stderr
    caplog.set_level(logging.INFO)
    for config, reused in [(None, False), (None, True), (load_config(None, {change: 9}), False)]:
        caplog.clear()
        step(work.root, config, reuse=True)
        assert ("up to date" in caplog.text) == reused

    path, counts = getattr(work, name), load_counts(work)
    whole = path.read_text()
    for damaged in ["", whole[:20], whole[: whole.rindex("\n", 0, -1) + 1], whole[:-9], "\0\1"]:
        path.write_text(damaged)
        with pytest.raises(SifaError, match=f"Repeat `sifa {step.__name__}"):
            load(work, counts)
    path.write_text(whole)
    work.counts.write_text(work.counts.read_text().replace("\t60\t20", "\t61\t20"))
    with pytest.raises(SifaError, match="earlier counts"):
        load(work, counts)
