from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sifa_cli.prepare import ranges
from sifa_cli.prepare.segmentation import find_segments
from sifa_cli.simulation.designs import DESIGNS
from sifa_cli.simulation.patients import paper_patient


def firsts(counts, gamma=None):
    return find_segments(counts, gamma).first_loci.tolist()


@pytest.mark.parametrize("name", DESIGNS)
def test_bic_finds_the_designed_breakpoints(name):
    patient = paper_patient(name)
    assert firsts(patient.counts) == pytest.approx((patient.segments["start"] - 1).tolist(), abs=3)


def test_one_sample_and_a_one_locus_chromosome(make_counts):
    depth = np.random.default_rng(1).poisson([100] * 30 + [200] * 30 + [100])
    assert firsts(make_counts(depth, chrom=["1"] * 60 + ["2"])) == [0, 30, 60]
    assert firsts(make_counts([40])) == [0]


def test_constant_depth_and_an_empty_sample(make_counts):
    assert firsts(make_counts([[40, 0]] * 50)) == [0]


def test_bic_does_not_run_to_one_locus_a_segment(make_counts):
    assert firsts(make_counts([[30, 31], [50, 52], [40, 41], [60, 63]])) == [0]


def test_missing_cells_are_not_a_deletion(make_counts):
    depth = np.random.default_rng(1).poisson([[60, 60]] * 100 + [[90, 90]] * 100)
    depth[20:50, 1] = 0
    assert firsts(make_counts(depth)) == [0, 100]


def test_loci_at_one_position_stay_together(make_counts):
    counts = make_counts([20, 20, 20, 90, 90, 90], pos=[1, 2, 3, 3, 4, 5])
    assert firsts(counts, gamma=0.1) == [0, 2, 4]


def test_the_normal_explains_away_depth_bias(make_counts):
    rng = np.random.default_rng(1)
    bias = rng.gamma(12, 1 / 12, 600) * np.repeat([1, 2, 1, 1], 150)
    depth = rng.poisson(200 * (bias * np.repeat([1, 1, 1, 1.5], 150))[:, None], (600, 3))
    counts = make_counts(depth, normal=rng.poisson(200 * bias))
    assert firsts(counts, gamma=8) == pytest.approx([0, 450], abs=2)
    assert len(firsts(replace(counts, normal_depth=None), gamma=8)) >= 4


@given(st.sets(st.integers(1, 60), min_size=1), st.sets(st.integers(1, 60), min_size=2))
def test_cover_holds_each_locus_once(positions, bounds):
    loci = pd.DataFrame([(c, p) for c in "12" for p in sorted(positions)], columns=["chrom", "pos"])
    pairs = list(zip(sorted(bounds)[::2], sorted(bounds)[1::2], strict=False))[::-1]
    segments = ranges.cover(loci, pd.DataFrame(pairs, columns=["start", "end"]).assign(chrom="2"))
    assert ranges.first_overlap(segments) is None
    rows = ranges.locate(loci, segments)
    assert rows.tolist() == np.repeat(segments.index, segments["n_loci"]).tolist()
    for locus, segment in zip(loci.itertuples(), segments.iloc[rows].itertuples(), strict=True):
        given_one = [(a, b) for a, b in pairs if locus.chrom == "2" and a <= locus.pos <= b]
        assert given_one in ([], [(segment.start, segment.end)])
