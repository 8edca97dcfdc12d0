import errno

import pandas as pd
import pytest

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
