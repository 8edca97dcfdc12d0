"""Proposals for each segment's history: a short Markov chain on its measurements alone."""

import math

import numpy as np

from sifa_cli.compiled.jit import inlined, inner, kernel
from sifa_cli.kernels import random
from sifa_cli.kernels.lineages import Lineages, Segment, set_allele
from sifa_cli.model import priors
from sifa_cli.model.arrays import Array
from sifa_cli.model.genomes import AGREES, DEGREES, DEPARTS_IN_A, MOST_COPIES, STUDENT, Measured

DEPARTURE_SD = priors.DEPARTURE_SD
POWER = (DEGREES + 1) // 2


@kernel
def propose_histories(
    lineages: Lineages,
    measured: Measured,
    normal_copies: Array,
    log_priors: tuple[Array, Array, Array],
    visits: Array,
    genomes: tuple[Array, Array],
    work: Segment,
    stream: Array,
) -> None:
    """Moves each segment's changes and departures, in place.

    Args:
        lineages: The clones.
        measured: The segments' copies.
        normal_copies: (segment,)
        log_priors: The (clone,) log odds of a change, each clone's `log_size_prior`, and the
            (sample,) chance of a departure.
        visits: (segment, step) the clone whose branch each step changes.
        genomes: Their changes and departures.
        work: Scratch.
        stream: Of random numbers.
    """
    for segment in range(len(visits)):
        _propose(
            lineages, measured, segment, normal_copies[segment], log_priors, visits[segment],
            genomes[0][segment], genomes[1][segment], work, stream,
        )  # fmt: skip


@kernel
def weigh_genomes(
    lineages: Lineages,
    measured: Measured,
    normal_copies: Array,
    changes: Array,
    rate: Array,
    work: Segment,
    copies: Array,
) -> float:
    """The log evidence of all segments. Fills their (segment, clone + 1, allele) `copies`."""
    total = 0.0
    for segment in range(len(changes)):
        total += _log_evidence(
            lineages, changes[segment], normal_copies[segment], measured, segment, rate, work
        )
        for clone in range(len(work.copies)):
            for allele in range(2):
                copies[segment, clone, allele] = work.copies[clone, allele]
    return total


@inner
def _propose(
    lineages: Lineages,
    measured: Measured,
    segment: int,
    normal: int,
    log_priors: tuple[Array, Array, Array],
    visits: Array,
    changes: Array,
    departure: Array,
    work: Segment,
    stream: Array,
) -> None:
    log_odds, log_sizes, rate = log_priors
    now = _log_evidence(lineages, changes, normal, measured, segment, rate, work)
    most = _most_log_evidence(measured, segment, rate)
    for step in range(len(visits)):
        # One change, or two: of the other allele, of a relative, or an exchange with any branch.
        first, allele = visits[step], random.below(2, stream)
        second, other, drawn = first, 1 - allele, random.uniform(stream)
        size = min(int(1 / math.sqrt(random.uniform(stream))), MOST_COPIES)
        size *= 1 - 2 * random.below(2, stream)
        more = 0
        if drawn < 0.15:
            more = size * (1 - 2 * random.below(2, stream))
        elif drawn < 0.6:
            second = visits[random.below(len(visits), stream)]
            other = allele if random.uniform(stream) < 0.8 else other
            if drawn < 0.45:
                size = changes[second, other] - changes[first, allele]
            more = -size
        was, also = changes[first, allele], changes[second, other]
        is_same = first == second and allele == other
        if size == 0 or is_same or max(abs(was + size), abs(also + more)) > MOST_COPIES:
            continue
        gain = log_sizes[first, was + size] - log_sizes[first, was]
        gain += log_sizes[second, also + more] - log_sizes[second, also]
        gain += log_odds[first] * (int(was + size != 0) - int(was != 0))
        gain += log_odds[second] * (int(also + more != 0) - int(also != 0))
        needed = now - gain + math.log(random.uniform(stream))
        if needed > most:
            continue
        changes[first, allele], changes[second, other] = was + size, also + more
        then = _log_evidence(lineages, changes, normal, measured, segment, rate, work)
        if then > needed:
            now = then
        else:
            changes[first, allele], changes[second, other] = was, also
    _log_evidence(lineages, changes, normal, measured, segment, rate, work)
    for sample in range(len(departure)):
        departs = random.uniform(stream) < work.departure_chance[sample]
        departure[sample] = DEPARTS_IN_A if departs else AGREES


@inner
def _most_log_evidence(measured: Measured, segment: int, rate: Array) -> float:
    """A bound on that of any history. Most proposals fail by their prior against it."""
    logs = 0.0
    for sample in range(len(rate)):
        total, minor = measured.total[segment, sample], measured.minor[segment, sample]
        if np.isnan(total):
            continue
        sd, density = measured.sd[segment, sample], 0.0
        for chance, spread in (
            (1 - rate[sample], sd),
            (rate[sample], math.sqrt(sd**2 + DEPARTURE_SD**2)),
        ):
            # Under one naming of the alleles or the other, each is off by half their difference.
            scale = 1 / (DEGREES * spread**2)
            either = (1 + 1 / (1 + scale * (total - 2 * minor) ** 2 / 2) ** POWER) / 2
            density += (
                chance * STUDENT / spread * (1 if np.isnan(minor) else STUDENT / spread * either)
            )
        logs += math.log(density)
    return logs


@inner
def _log_evidence(
    lineages: Lineages,
    changes: Array,
    normal: int,
    measured: Measured,
    segment: int,
    rate: Array,
    work: Segment,
) -> float:
    """As `log_evidence` in model/genomes.py. It also fills `work.departure_chance`."""
    for allele in range(2):
        set_allele(lineages, changes, normal, allele, work)
    alleles, pull, precision = work.alleles, 0.0, 1.0
    for sample in range(len(rate)):
        total, shared_sd = measured.total[segment, sample], measured.shared_sd[segment, sample]
        if shared_sd > 0 and not np.isnan(total):
            loading = shared_sd / measured.sd[segment, sample] ** 2
            pull += loading * (total - alleles[0, sample] - alleles[1, sample])
            precision += loading * shared_sd
    shared = pull / precision
    product, logs = 1.0, -(shared**2) / 2
    for sample in range(len(rate)):
        total = measured.total[segment, sample] - shared * measured.shared_sd[segment, sample]
        work.departure_chance[sample] = 0.0
        if np.isnan(total):
            continue
        cell = total, measured.minor[segment, sample], alleles[0, sample], alleles[1, sample]
        sd = measured.sd[segment, sample]
        near = (1 - rate[sample]) * _density(*cell, sd)
        far = rate[sample] * _density(*cell, math.sqrt(sd**2 + DEPARTURE_SD**2))
        product *= near + far
        if not 1e-200 < product < 1e200:
            product, logs = 1.0, logs + math.log(product)
        work.departure_chance[sample] = far / (near + far)
    return logs + math.log(product)


@inlined
def _density(total: float, minor: float, a: float, b: float, sd: float) -> float:
    scale = 1 / (DEGREES * sd * sd)
    if np.isnan(minor):
        return STUDENT / (sd * (1 + scale * (total - a - b) ** 2) ** POWER)
    one = (1 + scale * (total - minor - a) ** 2) * (1 + scale * (minor - b) ** 2)
    two = (1 + scale * (total - minor - b) ** 2) * (1 + scale * (minor - a) ** 2)
    return DEGREES / 2 * STUDENT**2 * scale * (1 / one**POWER + 1 / two**POWER)
