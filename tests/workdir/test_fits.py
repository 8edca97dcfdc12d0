"""A fit in K<k>/samples.npz."""

from types import SimpleNamespace

import numpy as np
import pytest

from sifa_cli.config.settings import Config
from sifa_cli.workdir.paths import Workdir
from sifa_cli.workdir.runs import describe, load_fit, load_run, save_run
from tests.steps.stated import stated_fit


def stored(folder, fit):
    workdir = Workdir(folder)
    fit_input = SimpleNamespace(used=np.ones(len(fit.loci.vaf), bool), filed_purity={})
    save_run(workdir, fit, fit_input, describe("digest", Config()))
    return load_fit(workdir, load_run(workdir, fit.k), fit_input), workdir.samples(fit.k)


def test_a_fit_comes_back_whole_and_always_as_the_same_bytes(tmp_path):
    fit = stated_fit(200, 9, 2, 3, findings={"ploidy": {"a": 2.5}}, checks={"scatter": [1.5]})
    found, path = stored(tmp_path / "once", fit)
    for name, value in vars(fit).items():
        parts = (value, getattr(found, name))
        for wanted, got in zip(*parts, strict=True) if isinstance(value, tuple) else [parts]:
            if isinstance(wanted, np.ndarray) and wanted.dtype == float:
                np.testing.assert_allclose(got, wanted, rtol=1e-7)
            else:
                np.testing.assert_equal(got, wanted)
    assert stored(tmp_path / "twice", found)[1].read_bytes() == path.read_bytes()


@pytest.mark.parametrize(("k", "n_loci", "n_samples"), [(12, 100_000, 10), (100, 2000, 100)])
def test_a_large_fit_takes_under_50_mb(tmp_path, k, n_loci, n_samples):
    fit = stated_fit(k, n_loci, n_samples, n_draws=250)
    rng = np.random.default_rng(1)  # nothing here compresses
    noise = {name: rng.random(values.shape) for name, values in fit.loci._asdict().items()}
    for values, name in zip(fit.loci, noise, strict=True):
        values[:] = noise[name]
    found, path = stored(tmp_path, fit)
    assert path.stat().st_size < 50e6
    assert found.draws.parents.shape[:2] == found.draws.fractions.shape[:2]
    assert len(found.fractions) > 300
