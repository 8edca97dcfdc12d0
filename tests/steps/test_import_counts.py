"""`sifa import` and the working directory."""

import json
from typing import get_args

import numpy as np
import pytest

from sifa_cli.cli.inputs import FORMATS
from sifa_cli.config.inputs import Format
from sifa_cli.config.settings import Config
from sifa_cli.errors import SifaError
from sifa_cli.steps.import_counts import import_counts
from sifa_cli.workdir.counts import load_counts, load_import_findings
from sifa_cli.workdir.paths import Workdir
from tests.readers.inputs import (
    HEADER,
    PATIENT,
    native_rows,
    save,
    write_bgzipped_vcf,
    write_pairtree,
    write_rdata,
)


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_command_says_what_it_read(sifa, tmp_path):
    path = save(tmp_path / "in.tsv", [*native_rows(), ["m", "chrM", 5, "left", 9, 9]])
    out = tmp_path / "out"
    result = sifa("import", path, "-w", out, "--samples", "right,left", "--sex", "male")
    assert "Read 3 loci in 2 samples (right, left)" in result.stderr
    assert "mitochondrial DNA: 1" in result.stderr
    assert result.stdout == ""
    assert load_import_findings(Workdir(out))["sex"] == "male"


def test_options_reach_the_reader(sifa, tmp_path):
    rows = [
        [*HEADER, "ref", "alt"],
        ["a", 1, 5, "A", 9, 9, "C", "T"],
        ["b", 1, 9, "A", 9, 9, "C", "-"],
    ]
    arguments = ["import", save(tmp_path / "in.tsv", rows), "-w", tmp_path / "out"]
    assert "Read 2 loci" in sifa(*arguments).stderr
    assert "Read 1 locus" in sifa(*arguments, "--no-indels").stderr
    assert "not an encoding" in sifa(*arguments, "--encoding", "klingon", status=2).stderr
    assert "each sample once" in sifa(*arguments, "--samples", "A,A", status=2).stderr
    assert get_args(Format) == FORMATS


def test_a_failure_leaves_the_directory_as_it_was(sifa, tmp_path):
    (good,) = write_bgzipped_vcf(tmp_path, PATIENT)
    bad = save(tmp_path / "cut.vcf.gz", good.read_bytes()[:-40])
    out = tmp_path / "out"
    assert "truncated" in sifa("import", bad, "-w", out, status=1).stderr
    assert not out.exists()
    sifa("import", good, "-w", out)
    before = snapshot(out)
    sifa("import", bad, "-w", out, status=1)
    assert snapshot(out) == before


def test_reuse_notices_every_change(tmp_path):
    (path,) = write_pairtree(tmp_path, PATIENT)
    out = Workdir(tmp_path / "out")

    def is_rewritten(config=None):
        before = out.counts.stat().st_ino
        import_counts(path, out.root, config, reuse=True)
        return out.counts.stat().st_ino != before

    import_counts(path, out.root)
    assert not is_rewritten()
    save(tmp_path / "in.params.json", json.dumps({"samples": ["a", "b"]}))
    assert is_rewritten()
    save(path, path.read_text().replace("10,0", "11,0"))
    assert is_rewritten()
    assert is_rewritten(Config(sex="male"))


def test_importing_the_directorys_own_table_keeps_its_record(sifa, tmp_path):
    out = Workdir(tmp_path / "out")
    (path,) = write_rdata(tmp_path, PATIENT, segments=np.array([[1.0, 3.0]]))
    sifa("import", path, "-w", out.root, "--sex", "male")
    table, found = out.counts.read_bytes(), load_import_findings(out)
    sifa("import", out.counts, "-w", out.root)
    assert (out.counts.read_bytes(), load_import_findings(out)) == (table, found)
    assert len(snapshot(out.root)) == 2


def test_a_users_own_file_called_counts_is_kept(sifa, tmp_path):
    path = save(tmp_path / "counts.tsv", [[*row, "note"] for row in native_rows()])
    original = path.read_bytes()
    message = sifa("import", path, "-w", tmp_path, "--samples", "left").stderr
    (copy,) = tmp_path.glob("counts.original-*.tsv")
    assert copy.read_bytes() == original
    assert copy.name in message
    assert load_import_findings(Workdir(tmp_path))["inputs"][0]["path"] == str(copy)
    assert load_counts(Workdir(tmp_path)).samples == ("left",)


def test_the_stored_table_reads_back(tmp_path):
    rows = [
        [*HEADER, "gene", "normal_depth"],
        ["NA", 1, 5, "01", 9, 1, 'a"b', 30],
        ["007", 2, 5, "NA", 8, 2, "NA", "NA"],
    ]
    import_counts(save(tmp_path / "in.tsv", rows), tmp_path)
    counts = load_counts(Workdir(tmp_path))
    assert counts.samples == ("01", "NA")
    assert counts.loci.fillna("").to_numpy().tolist() == [
        ["NA", "1", 5, 'a"b'],
        ["007", "2", 5, ""],
    ]
    assert counts.alt_reads.tolist() == [[1, 0], [0, 2]]
    assert counts.normal_depth.tolist() == [30, 0]


@pytest.mark.parametrize(
    "damage",
    [
        lambda rows: [],
        lambda rows: rows[:1],
        lambda rows: rows[:-1],
        lambda rows: [*rows[:-1], rows[-1][:-1]],
        lambda rows: [*rows[:-1], [*rows[-1][:-1], -1]],
        lambda rows: [rows[0], *rows[3:], *rows[1:3]],
        lambda rows: [row[1:] for row in rows],
    ],
)
def test_a_damaged_stored_table(tmp_path, damage):
    folder = Workdir(tmp_path)
    import_counts(save(tmp_path / "in.tsv", native_rows()), tmp_path)
    save(folder.counts, damage(native_rows()))
    with pytest.raises(SifaError, match="is damaged"):
        load_counts(folder)
    assert load_import_findings(folder) is None
