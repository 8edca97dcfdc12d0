import shutil

import pytest

from sifa_cli import api


@pytest.fixture(scope="session")
def patient(tmp_path_factory):
    """The folder of a simulated patient with three tumour clones."""
    folder = tmp_path_factory.mktemp("patient")
    api.simulate(
        folder, api.Recipe(k=4, samples=4, loci=300, founders=1, distinct_clones=True), seed=2
    )
    return folder


@pytest.fixture(scope="session")
def finished_once(patient, tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    api.pipeline(patient / "counts.tsv", folder, api.load_config(None, {"k": "3-5"}))
    return folder


@pytest.fixture
def finished(finished_once, tmp_path):
    """A working directory of `patient`, after the pipeline at K = 3 to 5."""
    return shutil.copytree(finished_once, tmp_path / "finished")


@pytest.fixture
def contents():
    """Every file of a folder, by relative path."""
    return lambda folder: {
        str(path.relative_to(folder)): path.read_bytes()
        for path in folder.rglob("*")
        if path.is_file()
    }
