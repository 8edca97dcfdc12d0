"""What is estimated from depth before the fit, against the truth that made the depth."""

import numpy as np
import pytest

from sifa_cli.config.fit import ModelSettings
from sifa_cli.paper.model.depth import locus_noise, segment_depths
from sifa_cli.paper.model.observations import Observations

BASELINE = np.array([40, 60, 90])


def patient(copies, sizes, bias_sd=0.0):
    rng = np.random.default_rng(0)
    segment = np.repeat(np.arange(len(sizes)), sizes)
    bias = rng.lognormal(-(bias_sd**2) / 2, bias_sd, (len(segment), 1))
    depth = rng.poisson(BASELINE * np.array(copies)[segment, None] / 2 * bias)
    return Observations(("a", "b", "c"), 0 * depth, depth, segment, np.full(len(sizes), 2))


@pytest.mark.parametrize("bias_sd", [0, 0.1, 0.25])
def test_the_locus_bias_is_found_across_breakpoints(bias_sd):
    bias, extra = locus_noise(patient([2, 3, 1.2, 2] * 5, [200] * 20, bias_sd).depth)
    assert bias == pytest.approx(bias_sd**2, rel=0.15, abs=0.001)
    assert extra.max() < 0.002 + 0.1 * bias_sd**2


def test_the_inferred_baseline_holds_when_most_of_the_genome_is_gained():
    gained = patient([2, 2.6, 2, 3, 3.5, 4], [200, 150, 200, 200, 150, 100], 0.1)
    inferred = segment_depths(gained, ModelSettings()).reference
    np.testing.assert_allclose(inferred, BASELINE, rtol=0.04)
    assert (
        segment_depths(gained, ModelSettings(baseline="median")).reference > 1.2 * BASELINE
    ).all()
