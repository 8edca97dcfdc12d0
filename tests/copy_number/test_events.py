"""Copy-number changes that were planted on a tree are found there."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sifa_cli.copy_number.depth import Levels
from sifa_cli.copy_number.events import place_events
from sifa_cli.copy_number.karyotype import Karyotype
from sifa_cli.model.observations import Observations
from sifa_cli.model.reads import censored_reads
from sifa_cli.posterior.fit import SEGMENT_STATES
from tests.reference.default import clones

TREE = np.array([-1, 0, 1, 1, 2])
FRACTIONS = [[0.1, 0.6, 0, 0.1], [0.1, 0, 0.7, 0], [0, 0.1, 0, 0.6], [0.6, 0, 0.1, 0]]
CELLULARITY = clones.cellularities(tuple(TREE), np.array(FRACTIONS))


def placed(total, doubled=False, lost=0.0, sd=0.01, tree=TREE, cellularity=CELLULARITY, normal=2):
    """For segments of one locus, with (segment, sample) copies averaged over all cells.

    `lost` is the share of all cells that lack the minor allele.
    """
    total, purity = np.array(total, float), cellularity[:, 0]
    n, known, ones = len(total), np.ones(total.shape, bool), np.ones(total.shape)
    observations = Observations(
        samples=tuple(map(str, range(len(purity)))),
        reads=censored_reads(ones, ones, ~known),
        used=known[:, 0],
        normal_copies=np.full(n, normal),
        segment=np.arange(n),
        n_segments=n,
        normal_depth=None,
        calls=None,
        purity=purity,
        purity_is_exact=~known[0],
    )
    minor = (1 + doubled) * (1 - lost / purity) * ones
    major = (total - normal * (1 - purity)) / purity - minor
    levels = Levels(np.log(total / 2), sd**2 * ones, *np.zeros((2, n)))
    karyotype = Karyotype("calls", total, major, minor, known, purity, doubled, levels)
    return place_events(observations, karyotype, tree, cellularity)


def listed(events):
    return sorted(zip(events.segment, events.clone, events.change, strict=True))


@given(st.booleans(), st.integers(1, 4), st.sampled_from([-1, 1, 2]), st.sampled_from([0, 1, 2]))
def test_a_change_is_placed_in_its_clone_after_any_gain_in_the_trunk(doubled, clone, change, gain):
    gain *= clone > 1
    unchanged = 2 + 2 * doubled * CELLULARITY[:, 0]
    changed = unchanged + change * CELLULARITY[:, clone] + gain * CELLULARITY[:, 1]
    segments, events = placed([unchanged, changed], doubled)
    assert listed(events) == [(1, 1, gain)] * bool(gain) + [(1, clone, change)]
    assert segments.state[0] == "neutral"
    assert gain or segments.state[1] == ("gain" if change > 0 else "loss")
    assert segments.copy_number == pytest.approx(np.array([unchanged, changed]))


@pytest.mark.parametrize("clone", [1, 2, 3, 4])
def test_a_lost_allele_at_an_unchanged_total_is_loh_in_its_clone(clone):
    segments, events = placed([[2] * 4], lost=CELLULARITY[:, clone])
    assert segments.state.tolist() == ["loh"]
    assert listed(events) == [(0, clone, 0)]


def test_a_single_x_is_neutral_and_can_be_gained():
    segments, events = placed([[1] * 4, 1 + CELLULARITY[:, 3]], lost=CELLULARITY[:, 0], normal=1)
    assert segments.state.tolist() == ["neutral", "gain"]
    assert listed(events) == [(1, 3, 1)]


def test_totals_that_no_clone_explains_are_complex():
    segments, events = placed([[3.4, 1.1, 1.3, 4.4]])
    assert segments.state.tolist() == ["complex"]
    assert listed(events) == []


def test_a_segment_that_was_not_measured_is_not_fitted():
    segments, events = placed([[3] * 4], sd=100)
    assert segments.state.tolist() == ["not_fitted"]
    assert listed(events) == []


@given(st.integers(2, 16), st.integers(1, 5), st.booleans(), st.floats(0.005, 1), st.integers(0))
def test_any_totals_on_any_tree_give_probabilities(k, n_samples, doubled, sd, seed):
    rng = np.random.default_rng(seed)
    tree = np.array([-1, *(rng.integers(clone) for clone in range(1, k))])
    cellularity = clones.cellularities(tuple(tree), rng.dirichlet(np.ones(k), n_samples)[:, 1:])
    total = 2 * np.exp(rng.normal(0, [[0.01], [0.1], [0.3], [1.5]], (4, n_samples)))
    lost = cellularity[:, 0] * rng.integers(2, size=total.shape)
    segments, events = placed(total, doubled, lost, sd, tree, cellularity)
    assert set(segments.state) <= set(SEGMENT_STATES) - {"not_fitted"}
    for chances in (segments.probability, events.probability):
        assert ((chances >= 0) & (chances < 1 + 1e-9)).all()
    assert ((events.clone > 0) & (events.clone < k)).all()
    assert set(segments.state[events.segment]) <= {"gain", "loss", "loh"}
    assert len({(segment, clone) for segment, clone, _ in listed(events)}) == len(events.clone)
