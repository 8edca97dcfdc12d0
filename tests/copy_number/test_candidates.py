"""A change that belongs to a clone is among a segment's candidates, however it was measured."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from sifa_cli.copy_number.candidates import TO_OVERRULE, Clones, candidates
from sifa_cli.copy_number.depth import Levels
from sifa_cli.copy_number.karyotype import Karyotype
from sifa_cli.model.genotypes import mean_copies
from sifa_cli.model.observations import Observations
from sifa_cli.model.reads import censored_reads

PURITY = np.array([0.7, 0.6, 0.8])
CLONES = Clones(PURITY, np.array([[0.9, 0.0], [0.3, 0.7], [0.0, 0.85]]))
CHANGES = st.sampled_from([(1, 0), (0, -1)])


def listed(source, major, minor, total=None):
    """The (major, minor, log odds) of the candidates of one segment, from its loci's copies."""
    major, minor = np.atleast_2d(major * 1.0, minor * 1.0)
    total = mean_copies(2, PURITY, major + minor) if total is None else total[None]
    known, n_loci = np.ones(major.shape, bool), len(major)
    observations = Observations(
        samples=("a", "b", "c"),
        reads=censored_reads(1.0 * known, 1.0 * known, ~known),
        used=known[:, 0],
        normal_copies=np.full(n_loci, 2),
        segment=np.zeros(n_loci, int),
        n_segments=1,
        normal_depth=None,
        calls=None,
        purity=PURITY,
        purity_is_exact=~known[0],
    )
    levels = Levels(np.log(total[:1] / 2), np.full((1, 3), 0.02**2), *np.full((2, 1), 0.01**2))
    first = Karyotype(source, total, major, minor, known, PURITY, False, levels)
    found = zip(*(x[:, 0] for x in candidates(observations, first, CLONES)), strict=True)
    return [one for one in found if np.isfinite(one[2])]


def changed(clone, change):
    return 1 + np.outer(change, CLONES.ccf[:, clone])


@given(st.integers(0, 1), CHANGES)
def test_depth_finds_the_clone_of_a_change(clone, change):
    true = changed(clone, change)
    total = mean_copies(2, PURITY, true.sum(axis=0))
    *best, log_odds = listed("depth", np.ones(3), np.ones(3), total)[0]
    assert np.array(best) == pytest.approx(true)
    assert log_odds > 0


def test_a_depth_that_no_clone_explains_is_left_as_it_is():
    found = listed("depth", np.ones(3), np.ones(3), np.array([2.9, 1.4, 2.9]))
    assert all(log_odds < 0 for *_, log_odds in found)


@given(st.integers(0, 1), CHANGES)
def test_a_rounded_call_gets_its_fraction_back(clone, change):
    true = changed(clone, change)
    *best, log_odds = listed("calls", *true.round())[0]
    assert np.array(best) == pytest.approx(true)
    assert log_odds > 0


def test_only_the_vafs_can_overrule_a_call():
    found = listed("calls", np.ones(3), np.array([1, 0, 1]))
    (log_odds,) = (odds for major, minor, odds in found if (major == 1).all() & (minor == 1).all())
    assert log_odds <= -TO_OVERRULE


def test_a_segment_with_several_calls_has_no_candidates():
    assert not listed("calls", np.array([[1, 1, 1], [2, 2, 2]]), np.ones((2, 3)))
