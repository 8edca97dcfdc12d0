"""The scatter of depth, against the truth that made the depth."""

import numpy as np
import pytest

from sifa_cli.copy_number.depth import locus_noise


@pytest.mark.parametrize("bias_sd", [0, 0.1, 0.25])
def test_the_locus_bias_is_found_across_breakpoints(bias_sd):
    rng = np.random.default_rng(0)
    copies = np.repeat([2, 3, 1.2, 2] * 5, 200)[:, None]
    factor = rng.lognormal(-(bias_sd**2) / 2, bias_sd, copies.shape)
    bias, extra = locus_noise(rng.poisson(np.array([40, 60, 90]) * copies / 2 * factor))
    assert bias == pytest.approx(bias_sd**2, rel=0.15, abs=0.001)
    assert extra.max() < 0.002 + 0.1 * bias_sd**2
