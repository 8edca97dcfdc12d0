import re

import yaml

from sifa_cli import __version__
from sifa_cli.config.loading import load_config


def test_the_vcfs_hold_the_patient_of_the_table(sifa, checkout, tmp_path):
    data = checkout / "test_data"
    vcfs = [data / "vcf" / f"{name}.vcf" for name in ("primary", "relapse", "liver")]
    sifa("import", *vcfs, "-w", tmp_path)
    assert (tmp_path / "counts.tsv").read_text() == (data / "counts.tsv").read_text()


def test_the_configs_in_the_manual_load(checkout, tmp_path):
    blocks = re.findall(r"(?s)```yaml\n(.*?)```", (checkout / "docs/configuration.md").read_text())
    assert blocks
    for block in blocks:
        (tmp_path / "example.yaml").write_text(block)
        assert load_config(tmp_path / "example.yaml") != load_config()


def test_the_citation_is_of_this_version(checkout):
    assert yaml.safe_load((checkout / "CITATION.cff").read_text())["version"] == __version__
