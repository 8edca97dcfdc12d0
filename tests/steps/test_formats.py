"""A working directory of each format version still opens. Never regenerate these folders."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

from sifa_cli import api


@pytest.mark.parametrize("version", [1])
def test_a_directory_of_each_version_gives_its_results_again(sifa, tmp_path, version):
    folder = shutil.copytree(Path(__file__).with_name(f"format_{version}"), tmp_path / "old")
    before = api.load_results(folder)
    assert len(before.cnvs) > 1
    sifa("export", "-w", folder, "--format", "vcf")
    sifa("select", "-w", folder)
    sifa("report", "-w", folder)
    after = api.load_results(folder)
    for name in ("clones", "mutations", "cnvs", "trees", "segments", "selection"):
        old = getattr(before, name)
        pd.testing.assert_frame_equal(getattr(after, name)[old.columns], old, atol=1e-3)
    sifa("run", "-w", folder, "-k", 4, "-c", folder / "results/config.yaml")
    assert "K2, K3 are stale" in sifa("select", "-w", folder, status=1).stderr
