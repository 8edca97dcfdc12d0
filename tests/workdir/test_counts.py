from dataclasses import fields

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sifa_cli.counts import SUBSTITUTIONS, Counts, Evidence, as_stored
from sifa_cli.errors import SifaError
from sifa_cli.model.calls import Calls
from sifa_cli.workdir.counts import load_counts
from sifa_cli.workdir.files import write_table
from sifa_cli.workdir.paths import Workdir

LOCI = pd.DataFrame({"mutation_id": ["a", "b", "c"], "chrom": "1", "pos": [1, 2, 3]})


def stored(folder, calls=None, uncalled=None, evidence=None):
    reads = np.full((3, 2), 9) * (True if uncalled is None else ~uncalled)
    workdir = Workdir(folder)
    counts = Counts(
        LOCI, ("x", "y"), reads, reads, evidence and np.full(3, 99), uncalled, calls, evidence
    )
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


@given(st.integers(0, 10**6), st.sampled_from([0, 0.5, 0.9]))
def test_evidence_comes_back_exactly(tmp_path_factory, seed, missing):
    random = np.random.default_rng(seed)
    drawn = [random.integers(0, 99, 3), 10 ** random.uniform(-9, 0, 3), random.integers(0, 2, 3)]
    drawn += list(random.integers(0, 9, (2, 3, 2)))
    gaps = (np.where(random.random(values.shape) < missing, np.nan, values) for values in drawn)
    evidence = Evidence(*gaps).as_stored()
    back = load_counts(stored(tmp_path_factory.mktemp("work"), evidence=evidence))
    np.testing.assert_equal(back.evidence and vars(back.evidence), evidence and vars(evidence))
    if evidence:
        kept = back.subset(np.array([False, True, True])).evidence
        np.testing.assert_equal(vars(kept), {name: one[1:] for name, one in vars(evidence).items()})


@pytest.mark.parametrize(("old", "new"), [("true", "yes"), ("0.25", "25"), ("\t7\t", "\t700\t")])
def test_impossible_evidence_is_damage(tmp_path, old, new):
    evidence = Evidence(np.full(3, 7.0), np.full(3, 0.25), np.ones(3), *np.ones((2, 3, 2)))
    workdir = stored(tmp_path, evidence=evidence)
    workdir.counts.write_text(workdir.counts.read_text().replace(old, new))
    with pytest.raises(SifaError, match="damaged"):
        load_counts(workdir)


def test_the_kind_of_each_variant():
    kinds = {
        ("C", "T"): ("C>T", 0),
        ("G", "A"): ("C>T", 0),
        ("G", "T"): ("C>A", 0),
        ("A", "C"): ("T>G", 0),
        ("CC", "TT"): (None, 0),
        ("CAA", "C"): (None, -2),
        ("A", "-"): (None, -1),
        ("-", "TTT"): (None, 3),
        ("A", "+TT"): (None, 2),
        ("A", "<DEL>"): (None, 0),
        ("CAA", None): (None, 0),
    }
    reads = np.ones((len(kinds), 1), int)
    counts = Counts(pd.DataFrame(list(kinds), columns=["ref", "alt"]), ("x",), reads, reads)
    names = [[*SUBSTITUTIONS, None][index] for index in counts.substitution]
    assert list(zip(names, counts.indel_length, strict=True)) == list(kinds.values())
    bare = Counts(LOCI, ("x",), reads[:3], reads[:3])
    assert (bare.substitution.tolist(), bare.indel_length.tolist()) == ([-1] * 3, [0] * 3)
