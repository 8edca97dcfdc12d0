"""A table gives one result, however it was saved."""

import bz2
import gzip
import os
import unicodedata

import openpyxl
import pytest

from sifa_cli.errors import SifaError
from sifa_cli.readers.side_tables import read_drivers, read_segments
from sifa_cli.text.decoding import read_text
from tests.readers.inputs import (
    PATIENT,
    as_text,
    imported,
    native_rows,
    refusal,
    save,
    save_workbook,
)

ROWS = native_rows(PATIENT._replace(samples=("01", "Lebermetastase ü")))
SEGMENTS = [["chrom", "start", "end"], ["chr2", 1, 900], ["X", 5, 70]]


def each_cell(rows, change):
    return [[change(cell) for cell in row] for row in rows]


FORMS = {
    "byte-order mark": lambda rows: as_text(rows).encode("utf-8-sig"),
    "UTF-16": lambda rows: as_text(rows).encode("utf-16"),
    "UTF-16 without a mark": lambda rows: as_text(rows).encode("utf-16-be"),
    "UTF-32": lambda rows: as_text(rows).encode("utf-32"),
    "decomposed accents": lambda rows: unicodedata.normalize("NFD", as_text(rows)),
    "gzip": lambda rows: gzip.compress(as_text(rows).encode()),
    "bzip2": lambda rows: bz2.compress(as_text(rows).encode()),
    "CRLF": lambda rows: as_text(rows).replace("\n", "\r\n"),
    "CR": lambda rows: as_text(rows).replace("\n", "\r"),
    "no last line end": lambda rows: as_text(rows).rstrip(),
    "commas": lambda rows: as_text(rows, ", "),
    "semicolons": lambda rows: "sep=;\n" + as_text(rows, ";"),
    "quotes": lambda rows: each_cell(rows, '"{}"'.format),
    "padding": lambda rows: each_cell(rows, " {}\u00a0".format),
    "header in words": lambda rows: [[h.replace("_", " ").title() for h in rows[0]], *rows[1:]],
    "header as a comment": lambda rows: "# made today\n#" + as_text(rows),
    "12.0": lambda rows: each_cell(rows, lambda x: float(x) if isinstance(x, int) else x),
    "title": lambda rows: [["Table S2. Read counts, by sample"], [], *rows],
    "blank rows": lambda rows: [rows[0], [], rows[1], [" "], *rows[2:], [""] * len(rows[0])],
    "trailing separator": lambda rows: [[*row, ""] for row in rows],
    "columns reversed": lambda rows: [row[::-1] for row in rows],
    "index from pandas": lambda rows: [[n or "", *row] for n, row in enumerate(rows)],
    "row names from R": lambda rows: as_text(
        each_cell([rows[0], *([n, *row] for n, row in enumerate(rows[1:]))], '"{}"'.format), " "
    ),
    "joined with cat": lambda rows: [*rows[:2], rows[0], *rows[2:]],
    "code page in an unused column": lambda rows: (
        as_text([[*row, "@"] for row in rows]).encode().replace(b"@", b"\xe9")
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_counts(tmp_path, form):
    clean = imported(save(tmp_path / "clean.tsv", ROWS))
    assert clean.counts.samples == ("01", "Lebermetastase ü")
    assert imported(save(tmp_path / "saved.txt", FORMS[form](ROWS))).text == clean.text


@pytest.mark.parametrize("form", FORMS)
def test_segments(tmp_path, form):
    segments = read_segments(save(tmp_path / "saved.txt", FORMS[form](SEGMENTS)))
    assert segments.rows[SEGMENTS[0]].to_numpy().tolist() == [["2", 1, 900], ["X", 5, 70]]


@pytest.mark.parametrize("form", FORMS)
def test_a_table_of_drivers(tmp_path, form):
    rows = [["Gene Symbol", "role"], ["tp53", "TSG"], ["NKX2-1", "oncogene"]]
    assert read_drivers(save(tmp_path / "saved.txt", FORMS[form](rows))) == {"TP53", "NKX2-1"}


@pytest.mark.parametrize(
    "text",
    [
        '"","x"\n"1","TP53"\n"2","KRAS"\n',
        '"gene"\n"1" "TP53"\n"2" "KRAS"\n',
        ",0\n0,TP53\n1,KRAS\n",
        "x\nTP53\nKRAS\n",
        "sep=;\nTP53\nKRAS\n",
        "gene\nTP53\ngene\nKRAS\n",
        "TP53\nkras",
        "gene\r\nTP53\r\n\r\nKRAS\r\n",
        "TP53, KRAS",
        '# mine\n"TP53",\nKRAS # G12\n',
    ],
)
def test_a_list_of_drivers(tmp_path, text):
    assert read_drivers(save(tmp_path / "drivers.txt", text)) == {"TP53", "KRAS"}


@pytest.mark.parametrize(
    ("read", "text", "cause"),
    [
        (read_drivers, "TP53\n2-Sep\n", "line 2: '2-Sep' is a date"),
        (read_drivers, "TP53\n=A1\n", "formula"),
        (read_drivers, "TP53\tTSG\nKRAS\toncogene\n", "none is headed gene"),
        (read_drivers, "# nothing\n", "names no gene"),
        (read_segments, "chrom\tstart\n1\t5\n", "no column end"),
        (read_segments, "1\t5\t9\n", "needs a header"),
        (read_segments, "chrom\tstart\tend\n1\t9\t5\n", "line 2: the segment ends before"),
        (read_segments, "chrom\tstart\tend\n1\t\t5\n", "line 2: start '' is not a number"),
    ],
)
def test_bad_side_tables(tmp_path, read, text, cause):
    with pytest.raises(SifaError, match=cause):
        read(save(tmp_path / "side.txt", text))


def test_bed_counts_from_zero(tmp_path):
    path = save(tmp_path / "segments.bed", "track name=x\nchr1\t0\t10\tgain\nchr1\t10\t20\tloss\n")
    assert read_segments(path).rows[SEGMENTS[0]].to_numpy().tolist() == [
        ["1", 1, 10],
        ["1", 11, 20],
    ]


def test_a_code_page_is_not_guessed(tmp_path):
    path = save(tmp_path / "in.tsv", as_text(ROWS).encode("cp1252"))
    assert "line 3: sample_id" in refusal(path)
    assert "--encoding" in refusal(path)
    assert imported(path, encoding="cp1252").counts.samples[1] == "Lebermetastase ü"
    with pytest.raises(SifaError, match="line 3: the text is not UTF-8"):
        read_text(path)


def test_a_truncated_gzip(tmp_path):
    content = gzip.compress(as_text(ROWS).encode())
    assert "truncated" in refusal(save(tmp_path / "in.tsv.gz", content[:-12]))


def test_what_is_not_a_file(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    assert "is a pipe" in refusal(tmp_path / "pipe")
    assert "is a folder" in refusal(tmp_path)
    assert "does not exist" in refusal(tmp_path / "absent.tsv")


def test_a_workbook(tmp_path):
    clean = imported(save(tmp_path / "clean.tsv", ROWS))
    path = save_workbook(tmp_path / "in.xlsx", legend=[["About"]], data=[["Title"], [], *ROWS])
    book = openpyxl.load_workbook(path)
    book["data"]["K5"] = "a remark beside the table"
    book["data"]["D4"] = 1
    book["data"]["D4"].number_format = "00"
    book.save(path)
    assert imported(path).text == clean.text

    book["data"]["E4"] = book["data"]["F4"] = "=1+1"
    book.save(path)
    assert "line 4: ref_counts '=1+1' is not a number" in refusal(path)


def test_a_workbook_with_two_tables(tmp_path):
    path = save_workbook(tmp_path / "in.xlsx", P1=ROWS, P2=native_rows())
    assert "--sheet" in refusal(path)
    assert imported(path, sheet="P2").counts.samples == PATIENT.samples
    assert "only: P1, P2" in refusal(path, sheet="P3")
