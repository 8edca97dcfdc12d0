import pytest

import germline
from sifa_cli.workdir.alleles import read_data
from sifa_cli.workdir.paths import Workdir


@pytest.fixture
def place(tmp_path):
    return Workdir(tmp_path / "out")


@pytest.fixture
def with_alleles(sifa, tmp_path, place):
    """Run a command on a few mutations and these --alleles, and give what it said."""

    def run(*entries, samples=("a",), options=(), command="import", status=0):
        mutations = germline.write_mutations(tmp_path / "mutations.tsv", samples)
        alleles = [part for entry in entries for part in ("--alleles", entry)]
        return sifa(command, mutations, *alleles, "-w", place.root, *options, status=status).stderr

    return run


@pytest.fixture
def stored(place):
    return lambda samples=("a",): read_data(place.alleles, samples)[0]
