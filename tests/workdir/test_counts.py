from dataclasses import fields

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sifa_cli.counts import Counts, as_stored
from sifa_cli.errors import SifaError
from sifa_cli.model.calls import Calls
from sifa_cli.workdir.counts import load_counts
from sifa_cli.workdir.files import write_table
from sifa_cli.workdir.paths import Workdir

LOCI = pd.DataFrame({"mutation_id": ["a", "b", "c"], "chrom": "1", "pos": [1, 2, 3]})


def stored(folder, calls=None, uncalled=None):
    reads = np.full((3, 2), 9) * (True if uncalled is None else ~uncalled)
    workdir = Workdir(folder)
    counts = Counts(LOCI, ("x", "y"), reads, reads, None, uncalled, calls)
    write_table(workdir.counts, counts.long_table())
    return workdir


@given(st.integers(0, 10**6), st.sampled_from([0, 0.5, 0.9]))
def test_calls_come_back_exactly(tmp_path_factory, seed, missing):
    random = np.random.default_rng(seed)

    def some(*shape):
        return np.where(random.random(shape) < missing, np.nan, random.random(shape))

    total = 8 * some(3, 2)
    calls = as_stored(Calls(total, total * some(3, 2) / 2, some(3), some(3, 2), some(2), some(2)))
    uncalled = np.arange(6).reshape(3, 2) == seed % 6
    back = load_counts(stored(tmp_path_factory.mktemp("work"), calls, uncalled))
    assert (back.uncalled == uncalled).all()
    assert (back.calls is None) == (calls is None)
    for field in fields(calls) if calls else ():
        np.testing.assert_array_equal(getattr(back.calls, field.name), getattr(calls, field.name))


def test_only_the_needed_columns_are_written(tmp_path):
    one, unknown = np.ones((3, 2)), np.full((3, 2), np.nan)
    calls = Calls(3 * one, one, unknown[:, 0], unknown, np.array([0.6, np.nan]), unknown[0])
    workdir = stored(tmp_path, calls)
    assert [line.split("\t")[6:] for line in workdir.counts.read_text().splitlines()[:3]] == [
        ["major_cn", "minor_cn", "tumour_content"],
        ["2", "1", "0.6"],
        ["2", "1", "NA"],
    ]
    workdir.counts.write_text(workdir.counts.read_text().replace("0.6", "60"))
    with pytest.raises(SifaError, match="damaged"):
        load_counts(workdir)
