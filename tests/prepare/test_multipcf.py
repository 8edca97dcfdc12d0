from itertools import combinations, pairwise

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sifa_cli.prepare.multipcf import Totals, best_cuts, best_cuts_along
from sifa_cli.prepare.segmentation import find_segments
from sifa_cli.workdir.counts import load_counts
from sifa_cli.workdir.paths import Workdir


def totals_of(signal):
    running = (np.nancumsum(a, axis=0, dtype=float) for a in (signal, ~np.isnan(signal)))
    return Totals(*(np.pad(a, ((1, 0), (0, 0))) for a in running))


def loss(signal, cuts, penalty):
    """Appendix A, as printed. NaN is a missing cell."""
    columns = (c[~np.isnan(c)] for a, b in pairwise(cuts) for c in signal[a:b].T)
    return sum(((c - c.mean()) ** 2).sum() for c in columns if len(c)) + penalty * (len(cuts) - 1)


def unpruned_loss(signal, penalty):
    sums, cells = totals_of(signal)
    least = np.zeros(len(sums))
    for end in range(1, len(sums)):
        gain = (sums[end] - sums[:end]) ** 2 / np.maximum(cells[end] - cells[:end], 1)
        least[end] = (least[:end] - gain.sum(axis=1)).min() + penalty
    return least[-1] + np.nansum(signal**2)


def noisy(seed, n, samples, shape):
    rng = np.random.default_rng(seed)
    level = {
        "flat": np.zeros((n, samples)),
        "steps": np.cumsum(rng.normal(size=(n, samples)) * (rng.random((n, 1)) < 0.02), axis=0),
        "drift": np.linspace(0, 3, n)[:, None],
    }[shape]
    signal = (level + rng.normal(size=(n, samples))).round(seed % 3)  # rounding makes ties
    signal[rng.random(signal.shape) < 0.3 * (seed % 2)] = np.nan
    return signal


SEEDS, SAMPLES = st.integers(0, 10_000), st.integers(1, 4)
SHAPES = st.sampled_from(["flat", "steps", "drift"])


@given(SEEDS, st.integers(1, 8), SAMPLES, st.floats(0.01, 6))
def test_equals_brute_force(seed, n, samples, penalty):
    signal = noisy(seed, n, samples, "drift")
    every = ([0, *inside, n] for size in range(n) for inside in combinations(range(1, n), size))
    least = min(loss(signal, cuts, penalty) for cuts in every)
    assert loss(signal, best_cuts(totals_of(signal), penalty), penalty) == pytest.approx(least)


@given(SEEDS, st.integers(100, 700), SAMPLES, SHAPES, st.floats(0.3, 12))
def test_pruning_never_loses_the_optimum(seed, n, samples, shape, gamma):
    signal, penalty = noisy(seed, n, samples, shape), gamma * samples
    found = loss(signal, best_cuts(totals_of(signal), penalty), penalty)
    assert found == pytest.approx(unpruned_loss(signal, penalty), abs=1e-6)


@given(SEEDS, SHAPES)
def test_skipped_penalties_still_get_their_optimum(seed, shape):
    signal, penalties = noisy(seed, 60, 2, shape), np.geomspace(100, 2, 12)
    totals = totals_of(signal)
    for penalty, cuts in zip(penalties, best_cuts_along(totals, penalties), strict=True):
        assert loss(signal, cuts, penalty) == pytest.approx(unpruned_loss(signal, penalty))


@pytest.mark.parametrize("patient", ["PD9694", "PD9771"])
def test_never_worse_than_r(patient, shared_data, sifa, tmp_path):
    folder = shared_data / "breast" / patient
    sifa("import", folder / "counts.tsv", "-w", tmp_path)
    counts = load_counts(Workdir(tmp_path))
    log_depth = np.log(counts.depth)
    signal = (log_depth - log_depth.mean(axis=0)) / log_depth.std(axis=0, ddof=1)
    by_gamma = pd.read_csv(folder / "r_multipcf.tsv", sep="\t").groupby("gamma")["n_loci"]
    assert len(by_gamma) == 3
    for gamma, sizes in by_gamma:
        theirs = [0, *sizes.cumsum()]
        ours = [*find_segments(counts, gamma).first_loci, len(signal)]
        penalty = gamma * len(counts.samples)
        assert theirs[-1] == len(signal)
        assert loss(signal, ours, penalty) <= loss(signal, theirs, penalty) + 1e-9
        assert len(set(ours) ^ set(theirs)) <= 2
