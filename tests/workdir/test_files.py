import errno

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sifa_cli.atomic import replacing
from sifa_cli.errors import SifaError
from sifa_cli.workdir.files import read_table, write_table


def test_a_full_disk_leaves_the_earlier_file(tmp_path):
    path = tmp_path / "result.tsv"
    path.write_text("earlier")
    with pytest.raises(SifaError, match=r"result\.tsv: No space"), replacing(path) as temporary:
        temporary.write_text("half")
        raise OSError(errno.ENOSPC, "No space left on device")
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [
        (path.name, "earlier")
    ]


def test_a_table_comes_back_as_written(tmp_path):
    table = pd.DataFrame(
        {"name": ["NA", "01", 'a"b'], "x": [0.5, None, 1], "on": [True, False, True]}
    )
    write_table(tmp_path / "t.tsv", table)
    back = read_table(tmp_path / "t.tsv", {"name": str, "x": float, "on": bool}, "")
    pd.testing.assert_frame_equal(back, table)


COLUMNS = {
    "str": st.text('a1 "\t\n,é'),
    "float64": st.none() | st.floats().map(lambda x: x + 0.0),
    "float32": st.floats(width=32).map(lambda x: x + 0.0),
    "int64": st.integers(-(2**62), 2**62),
    "Int64": st.none() | st.integers(-(2**62), 2**62),
    "object": st.sampled_from([None, 1, 1.0, True, "1", 'a"', float("nan")]),
}


@given(st.lists(st.tuples(*COLUMNS.values()), max_size=6))
def test_a_table_is_written_as_pandas_would(tmp_path_factory, rows):
    path = tmp_path_factory.mktemp("table") / "t.tsv"
    table = pd.DataFrame(
        {
            f'a "{kind}"': pd.Series([row[place] for row in rows], dtype=kind)
            for place, kind in enumerate(COLUMNS)
        }
    )
    write_table(path, table)
    expected = table.to_csv(sep="\t", index=False, na_rep="NA", lineterminator="\n")
    assert path.read_bytes() == expected.encode()


def test_a_long_table_keeps_every_row(tmp_path):
    table = pd.DataFrame({"row": range(10_000), "name": "a\rb"})
    write_table(tmp_path / "t.tsv", table)
    back = read_table(tmp_path / "t.tsv", {"row": int, "name": str}, "")
    pd.testing.assert_frame_equal(back, table)


def test_flags_are_in_lower_case_also_where_some_are_missing(tmp_path):
    table = pd.DataFrame({"all": [True, False], "some": pd.array([None, True], "boolean")})
    write_table(tmp_path / "t.tsv", table)
    assert (tmp_path / "t.tsv").read_text() == "all\tsome\ntrue\tNA\nfalse\ttrue\n"
