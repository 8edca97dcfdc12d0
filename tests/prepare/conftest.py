import numpy as np
import pandas as pd
import pytest

from sifa_cli.counts import Counts


@pytest.fixture(scope="session")
def make_counts():
    def make(depth, alt=None, chrom="1", pos=None, normal=None, **columns):
        depth = np.array(depth).reshape(len(depth), -1)
        alt = depth // 2 if alt is None else np.array(alt).reshape(depth.shape)
        loci = pd.DataFrame(
            {
                "mutation_id": [f"m{i}" for i in range(len(depth))],
                "chrom": chrom,
                "pos": 10 * np.arange(1, len(depth) + 1) if pos is None else pos,
                **columns,
            }
        )
        return Counts(loci, tuple(f"t{i}" for i in range(depth.shape[1])), depth - alt, alt, normal)

    return make
