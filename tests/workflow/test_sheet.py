import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from sifa_cli.errors import SifaError
from workflow.cohort import Patient, read_patients, summary_folder


def test_rows_join_and_shared_values_fill_in(tmp_path, caplog):
    sheet = tmp_path / "sheet.csv"
    sheet.write_text(
        "Patient;Input;Sex;Segments;Notes\r\n01;a.vcf;male;;x\r\nNA;/b.tsv;NA;s.tsv;\r\n01;c.vcf;;;\r\n",
        encoding="utf-16",
    )
    first, second = read_patients(sheet, {"sex": "female", "settings": "paper"}).values()
    assert (first.name, first.inputs) == ("01", [f"{tmp_path}/a.vcf", f"{tmp_path}/c.vcf"])
    assert "ignoring Notes" in caplog.text
    assert first.options("run") == ["--config=paper", "--sex=male"]
    assert (second.name, second.inputs) == ("NA", ["/b.tsv"])
    assert second.options("segment")[1:] == ["--sex=female", f"--from={tmp_path}/s.tsv"]


def test_rows_add_calls_and_purity(tmp_path):
    for name in ("a=b_subclones.txt", "a=b_rho_and_psi.txt", "p.tsv"):
        (tmp_path / name).touch()
    (tmp_path / "sheet.tsv").write_text(
        "patient\tinput\tcalls\tpurity\n"
        "P\tjoint.vcf\ta=b_subclones.txt\tp.tsv\n"
        "P\tjoint.vcf\tliver=l.cns\tliver=0.8,lung=0.5\n"
        "P\t\tlung=/u.cns\t\n"
    )
    (patient,) = read_patients(tmp_path / "sheet.tsv", {}).values()
    assert patient.inputs == [f"{tmp_path}/joint.vcf"]
    assert patient.options("segment") == [
        f"--calls={tmp_path}/a=b_subclones.txt",
        f"--calls=liver={tmp_path}/l.cns",
        "--calls=lung=/u.cns",
    ]
    assert patient.options("run") == [f"--purity={tmp_path}/p.tsv", "--purity=liver=0.8,lung=0.5"]
    assert set(patient.file_states()) == {
        str(path) for path in tmp_path.iterdir() if path.name != "sheet.tsv"
    }


def test_a_reference_is_watched_and_takes_no_memory(tmp_path):
    for name, size in {"a.vcf": 2_000_000, "genome.fa": 50_000_000}.items():
        with (tmp_path / name).open("wb") as stream:
            stream.truncate(size)
    (tmp_path / "sheet.csv").write_text("patient,input,reference\nP,a.vcf,genome.fa\n")
    (patient,) = read_patients(tmp_path / "sheet.csv", {}).values()
    assert (patient.memory_mb(), len(patient.file_states())) == (1560, 2)


@pytest.mark.parametrize(
    ("column", "name", "megabytes"),
    [
        ("input", "counts.tsv", 1500 + 3000),
        ("input", "counts.TSV.GZ", 1500 + 15_000),
        ("input", "somatic.vcf.gz", 1500 + 3000),
        ("alleles", "pileup.csv", 1500 + 500),
        ("alleles", "pileup.csv.gz", 1500 + 2500),
        ("bam", "tumour.bam", 1500 + 200),
    ],
)
def test_the_memory_for_a_file_of_100_mb_depends_on_its_kind(tmp_path, column, name, megabytes):
    with (tmp_path / name).open("wb") as stream:
        stream.truncate(100_000_000)
    cells = {"patient": "P", "input": "absent.vcf", column: name}
    (tmp_path / "sheet.csv").write_text(f"{','.join(cells)}\n{','.join(cells.values())}\n")
    (patient,) = read_patients(tmp_path / "sheet.csv", {}).values()
    assert patient.memory_mb() == megabytes


def test_known_snps_take_memory_only_where_reads_are_counted(tmp_path):
    (tmp_path / "sheet.csv").write_text("patient,input,bam\nP,a.vcf,T=t.bam\nQ,b.vcf,\n")
    patients = read_patients(tmp_path / "sheet.csv", {"snps": "common.vcf.gz"})
    assert [patient.memory_mb() for patient in patients.values()] == [2700, 1500]


def test_rows_add_bams_and_alleles(tmp_path):
    for name in ("t.bam", "n.bam", "snps.csv"):
        (tmp_path / name).write_bytes(bytes(1000))
    (tmp_path / "sheet.csv").write_text(
        "patient,input,bam,alleles\nP,a.vcf,T=t.bam,\nP,,N=n.bam,\nQ,b.vcf,,T=snps.csv\n"
    )
    counted, given = read_patients(tmp_path / "sheet.csv", {}).values()
    for command in ("segment", "pipeline"):
        assert counted.options(command) == [
            f"--bam=T={tmp_path}/t.bam",
            f"--bam=N={tmp_path}/n.bam",
        ]
        assert given.options(command) == [f"--alleles=T={tmp_path}/snps.csv"]
    assert (counted.memory_mb(), len(counted.file_states()), given.memory_mb()) == (1900, 2, 1500)


def test_the_summary_does_not_replace_the_sheet(tmp_path):
    assert summary_folder(tmp_path, tmp_path / "sheet.tsv", []) == tmp_path
    assert summary_folder(tmp_path, tmp_path / "patients.tsv", []) == tmp_path / "summary"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id,file\na,b\n", "columns patient and input"),
        ("patient,input\na,\n", "line 2: input '' is empty"),
        ("patient,input\n=1+1,b\n", "line 2: .* formula"),
        ("patient,input,sex\na,b,male\na,c,female\n", "line 3: patient a has another sex"),
    ],
)
def test_mistakes_are_named(tmp_path, text, message):
    (tmp_path / "sheet.csv").write_text(text)
    with pytest.raises(SifaError, match=message):
        read_patients(tmp_path / "sheet.csv", {})


@given(st.sets(st.text("a._/ '{é", min_size=1, max_size=3), max_size=30))
def test_every_name_has_a_plain_folder_of_its_own(names):
    folders = {Patient(name).folder for name in names}
    assert len(folders) == len(names)
    assert all(re.fullmatch(r"[A-Za-z0-9_-][A-Za-z0-9_.-]*", folder) for folder in folders)
