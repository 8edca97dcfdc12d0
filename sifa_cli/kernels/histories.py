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
    given = lineages, changes, normal, measured, segment, rate, work
    now = _log_evidence(*given, departure[:0], stream)
    for step in range(len(visits)):
        # One change, or two: of the other allele, of a relative, or an exchange with any branch.
        first, allele = visits[step], random.below(2, stream)
        second, other, drawn = first, 1 - allele, random.uniform(stream)
        size = min(int(random.uniform(stream) ** -0.6), MOST_COPIES)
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
        changes[first, allele], changes[second, other] = was + size, also + more
        then = _log_evidence(*given, departure[:0], stream)
        if math.log(random.uniform(stream)) < then - now + gain:
            now = then
        else:
            changes[first, allele], changes[second, other] = was, also
    _log_evidence(*given, departure, stream)


@inner
def _log_evidence(
    lineages: Lineages,
    changes: Array,
    normal: int,
    measured: Measured,
    segment: int,
    rate: Array,
    work: Segment,
    departure: Array,
    stream: Array,
) -> float:
    """As `log_evidence` in model/genomes.py. It also draws `departure`, unless that is empty."""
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
        if np.isnan(total):
            continue
        cell = total, measured.minor[segment, sample], alleles[0, sample], alleles[1, sample]
        sd = measured.sd[segment, sample]
        near = (1 - rate[sample]) * _density(*cell, sd)
        far = rate[sample] * _density(*cell, math.sqrt(sd**2 + DEPARTURE_SD**2))
        product *= near + far
        if not 1e-200 < product < 1e200:
            product, logs = 1.0, logs + math.log(product)
        if len(departure):
            departure[sample] = (
                DEPARTS_IN_A if random.uniform(stream) * (near + far) < far else AGREES
            )
    return logs + math.log(product)


@inlined
def _density(total: float, minor: float, a: float, b: float, sd: float) -> float:
    scale = 1 / (DEGREES * sd * sd)
    if np.isnan(minor):
        return STUDENT / (sd * (1 + scale * (total - a - b) ** 2) ** POWER)
    one = (1 + scale * (total - minor - a) ** 2) * (1 + scale * (minor - b) ** 2)
    two = (1 + scale * (total - minor - b) ** 2) * (1 + scale * (minor - a) ** 2)
    return DEGREES / 2 * STUDENT**2 * scale * (1 / one**POWER + 1 / two**POWER)
