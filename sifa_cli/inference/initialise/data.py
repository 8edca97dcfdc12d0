"""The model's data, from the observations and rough estimates that only set its scales."""

import numpy as np

from sifa_cli.config.fit import ModelSettings
from sifa_cli.copy_number.evidence import CopyEvidence
from sifa_cli.inference.initialise.components import Suspects, components, first_slopes
from sifa_cli.inference.initialise.copies import FirstCopies
from sifa_cli.model import clones, grid
from sifa_cli.model.arrays import Array
from sifa_cli.model.calling import Calling
from sifa_cli.model.data import Data
from sifa_cli.model.observations import Observations
from sifa_cli.model.reads import Noise

# The points of the grid, and the reads of a clone in a sample from which the next is taken. The
# finest is only for so few clones, since the work grows with the square of the points.
GRID_SIZES, FINER_FROM, FEW_CLONES = (32, 48, 64), (900, 1800), 12
# The grid ends this far above a purity that copy number rests on. Under twice, or a clone with one
# copy of its mutations could stand in for the trunk's mutations that have two.
ABOVE_PURITY = 1.2
OVERRULED = 0.08  # a first estimate this far from a stated purity replaces it
TELLING = 0.1  # share of the genome that must be changed, for depth to tell the purity
ONE_FOUNDER_PENALTY = 1e4


def model_data(
    observations: Observations,
    settings: ModelSettings,
    evidence: CopyEvidence,
    first: FirstCopies,
    calling: Calling,
    loci: Array,
    noise: Noise,
    purity: Array,
    suspects: Suspects,
    n_clones: float = 20,
    most_purity: Array | float = 1,
) -> Data:
    """Of the listed `loci`. The background takes `noise` and `purity`, NaN if not known."""
    loci = loci[np.argsort(evidence.segment[loci], kind="stable")]
    reads, used = observations.reads.subset(loci), observations.reads.subset(observations.used)
    slope = first_slopes(evidence, first)[evidence.segment[observations.used]].clip(0.02)
    most_vaf = (used.alt + 2 * np.sqrt(used.alt) + 2) / np.maximum(used.depth, 1) * (used.depth > 0)
    by_reads = 2.5 * (most_vaf / slope).max(axis=0)
    known = np.fmax(observations.purity, first.purity)
    by_purity = ABOVE_PURITY * known + np.minimum(known, 0.02)
    has_doubled = first.doubled or first.doubled_lineage
    is_bound = np.isfinite(first.purity) & (np.isfinite(observations.purity) | has_doubled)
    most = np.where(is_bound, by_purity, np.fmax(by_reads, by_purity)).clip(max=1)

    finest = int(np.digitize(used.depth.sum(axis=0).mean() / n_clones, FINER_FROM))
    size = GRID_SIZES[min(finest, 2 if n_clones <= FEW_CLONES else 1)]
    log_prior = np.zeros((len(most), size))
    is_changed = np.abs(first.alleles.sum(axis=0) - evidence.normal_copies[:, None]) > 0.5
    changed = np.average(is_changed, axis=0, weights=evidence.sizes)
    for sample in np.flatnonzero(np.isfinite(known)):
        purities, is_exact = most[sample] * grid.points(size), observations.purity_is_exact[sample]
        # The first estimate stands for what depth says of the purity. With calls, it has already
        # weighed a stated purity.
        is_stated = np.isfinite(observations.purity[sample])
        is_far = abs(first.purity[sample] - observations.purity[sample]) > OVERRULED
        is_own = not is_stated or (is_far and evidence.depth is None)
        centre = (first if is_own else observations).purity[sample]
        may_be_wrong = not (is_bound[sample] and is_stated)
        if is_stated:
            log_prior[sample] = clones.log_stated_purity(purities, centre, is_exact, may_be_wrong)
        elif evidence.depth is not None and changed[sample] > TELLING:
            # Depth sees only the cells that have the changes. Other founders may add to them.
            highest = np.broadcast_to(most_purity, len(most))[sample]
            nearest = purities.clip(centre, max(centre, highest))
            log_prior[sample] = clones.log_stated_purity(
                centre + purities - nearest, centre, False, not first.doubled_lineage
            )

    others = components(
        observations, evidence, first, calling, loci, noise, purity, suspects, settings
    )
    penalty = ONE_FOUNDER_PENALTY if settings.one_founder else settings.founder_penalty
    return Data(loci, reads, calling, others, evidence, most, log_prior, penalty, settings)
