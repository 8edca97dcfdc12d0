"""--metadata, through the real commands."""

import pytest

from sifa_cli.workdir.metadata import load_metadata
from sifa_cli.workdir.paths import Workdir

HEADER = "sample_id\tsite\tis_primary\ttime\n"


@pytest.fixture
def imported(sifa, tmp_path):
    counts = tmp_path / "counts.tsv"
    counts.write_text(
        "mutation_id\tchrom\tpos\tsample_id\tref_counts\talt_counts\n"
        + "".join(
            f"m{locus}\t1\t{locus}000\t{sample}\t{30 + locus}\t12\n"
            for locus in range(1, 9)
            for sample in ("01", "liver", "lung")
        )
    )

    def run(text, *options, command="import", status=0):
        if text is not None:
            (tmp_path / "about.csv").write_text(text, encoding="utf-8")
            options += ("--metadata", tmp_path / "about.csv")
        return sifa(command, counts, "-w", tmp_path / "out", *options, status=status).stderr

    return run


def test_a_spreadsheets_table_is_stored_in_the_order_of_the_samples(imported, tmp_path):
    said = imported(
        "\ufeffOur samples\r\n\r\nSample;Time;Is primary;Site;Note\r\n"
        "liver;2,5;no;Liver;x\r\n01;-1;YES;Colon;\r\n"
    )
    place = Workdir(tmp_path / "out")
    assert place.metadata.read_text() == (
        HEADER + "01\tColon\ttrue\t-1.0\nliver\tLiver\tfalse\t2.5\nlung\tNA\tNA\tNA\n"
    )
    assert "no row for lung" in said
    assert "not used: Note" in said
    table = load_metadata(place)
    assert table["sample_id"].tolist() == ["01", "liver", "lung"]
    assert table["is_primary"].iloc[:2].tolist() == [True, False]
    assert table.iloc[2, 1:].isna().all()


def test_dates_become_days(imported, tmp_path):
    imported("sample_id,time\n01,2024-02-27\nliver,2024/3/1\nlung,NA\nanother,soon\n")
    table = load_metadata(Workdir(tmp_path / "out"))
    assert table["time"].fillna(-1).tolist() == [0, 3, -1]
    assert table[["site", "is_primary"]].isna().all(axis=None)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("01\ta\ttrue\t0\nLivre\tb\tfalse\t1\n", "line 3: there is no sample Livre"),
        ("01\ta\ttrue\t0\n01\tb\ttrue\t0\n", "line 3: 01 is described differently on line 2"),
        ("01\ta\tperhaps\t0\n", "line 2: is_primary 'perhaps' is neither"),
        ("01\ta\ttrue\t01/02/2024\n", "line 2: time '01/02/2024' is not a time"),
        ("01\ta\tNA\t2024-02-01\nlung\ta\tNA\t4\n", "line 3: the time is a number, but a date"),
        ("01\ta\ttrue\t0\nlung\tb\ttrue\t1\n", "line 3: b is the primary site, but so is a"),
        ("01\ta\ttrue\t0\nlung\ta\tfalse\t1\n", "line 3: is_primary of the site a differs"),
        ("01\tColon\tNA\t0\nlung\tcolon\tNA\t1\n", "line 3: the site colon is spelt Colon"),
    ],
)
def test_bad_tables_are_refused_and_nothing_is_written(imported, tmp_path, rows, message):
    assert message in imported(HEADER + rows, status=1)
    assert not (tmp_path / "out").exists()


def test_changing_it_leaves_the_other_tables_current(imported, sifa, tmp_path):
    place = Workdir(tmp_path / "out")
    imported(HEADER + "01\ta\ttrue\t0\n")
    before = place.counts.read_bytes()
    imported(HEADER + "01\tb\ttrue\t0\n")
    assert load_metadata(place)["site"][0] == "b"
    assert place.counts.read_bytes() == before
    assert "Removed" in imported(None)
    assert load_metadata(place) is None


def test_a_users_own_file_of_that_name_is_left_alone(imported, tmp_path):
    place = Workdir(tmp_path / "out")
    place.root.mkdir()
    place.metadata.write_text("mine")
    imported(None)
    assert load_metadata(place) is None
    imported(HEADER + "01\ta\ttrue\t0\n")
    assert [path.read_text() for path in place.root.glob("metadata.original-*")] == ["mine"]
