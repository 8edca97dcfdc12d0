"""Metadata through the real commands, on a stored fit."""

import shutil

import pandas as pd

from sifa_cli import api


def test_new_metadata_changes_the_report_and_not_the_fit(sifa, checkout, tmp_path):
    workdir, metadata = tmp_path / "w", tmp_path / "metadata.tsv"
    shutil.copytree(checkout / "tests" / "steps" / "format_2", workdir)
    first, second = api.load_results(workdir).summary["samples"]
    fits = {path: path.read_bytes() for path in workdir.glob("K*/samples.npz")}

    def report(text):
        metadata.write_text(text)
        sifa("import", workdir / "counts.tsv", "-w", workdir, "--metadata", metadata)
        return sifa("report", "-w", workdir).stdout, api.load_results(workdir)

    printed, results = report(f"sample_id,site,is_primary\n{first},01,yes\n{second},02,no\n")
    assert results.migrations.loc[0, ["from_site", "to_site"]].tolist() == ["01", "02"]
    assert "02: seeded from 01 (>99%)" in printed
    written = (workdir / "results" / "migrations.tsv").read_text()
    assert written.startswith("from_site\tto_site\tclone\tprobability")

    _, results = report(f"sample_id,site,is_primary\n{first},01,no\n{second},02,yes\n")
    assert results.migrations.loc[0, ["from_site", "to_site"]].tolist() == ["02", "01"]

    _, results = report(f"sample_id,time\n{first},30\n{second},2\n")
    assert results.migrations is None
    assert not (workdir / "results" / "migrations.tsv").exists()
    assert {"fish", "routes"} & {p.stem for p in (workdir / "results" / "figures").iterdir()} == {
        "fish"
    }
    table = api.export(workdir, "fishplot")[0]
    assert pd.read_csv(table, sep="\t").columns.tolist() == [second, first]
    assert fits == {path: path.read_bytes() for path in fits}
