import numpy as np

from sifa_cli.posterior.fit import Loci
from sifa_cli.posterior.membership import likeliest_clone, owned


def test_a_clone_owns_the_fitted_loci_that_are_likelier_its_own_than_anything_else():
    chances = np.array([[0, 0.9, 0.1, 0], [0, 0.6, 0.4, 0], [0, 0.2, 0.8, 0], [0, 0, 0, 1]])
    not_clone = np.array([[0, 0], [0.2, 0.2], [0.4, 0], [0, 0.6]])
    loci = Loci(chances, not_clone, *[None] * 6)
    assert likeliest_clone(loci).tolist() == [1, 1, 2, 3]
    assert owned(loci, np.ones(4, bool)).tolist() == [1, 1, 0]
    assert owned(loci, np.arange(4) > 0).tolist() == [0, 1, 0]
