"""Small patients, and the paper's model with each of its options."""

from dataclasses import replace

import numpy as np

from sifa_cli.config.fit import ModelSettings, SamplerSettings
from sifa_cli.config.loading import load_config
from sifa_cli.paper.observations import Observations
from tests.reference.adapter import Case

PAPER = load_config("paper").model.model_dump()
# Priors under which a few reads leave every state some weight.
LOOSE = PAPER | {"pi_prior": (2, 2), "zeta": 0.4}

# Name: (settings, what is unusual in the patient).
OPTIONS = {
    "missing cells": (LOOSE, ("missing",)),
    "stated depth": (LOOSE | {"depths": {"a": 7.5}}, ()),
    "male X": (LOOSE, ("male",)),
    "one founder": (LOOSE | {"one_founder": True}, ()),
    "stated purity": (LOOSE | {"purity": {"a": 0.7}}, ()),
    "stated ploidy": (LOOSE | {"ploidy": 2.4}, ()),
    "doubling": (LOOSE | {"genome_doubled": True}, ()),
    "more copies": (LOOSE | {"max_mutant_copies": 3, "max_total_copies": 5}, ()),
    "fewer copies": (LOOSE | {"max_mutant_copies": 1, "max_total_copies": 2}, ()),
}
UNUSUAL = {"one_founder": True, "depths": {"a": 7.5}, "max_total_copies": 3}
# Between them these have every option.
MIXTURES = {
    "paper": (LOOSE, ()),
    "no copy number": (LOOSE | {"copy_number": False, "max_mutant_copies": 3}, ("male",)),
    "unusual": (LOOSE | UNUSUAL, ("missing",)),
    "free baseline": (LOOSE | {"ploidy": 2.4, "fraction_prior": 1}, ("missing", "male")),
    "doubled": (LOOSE | {"ploidy": 3.4, "purity": {"b": 0.6}}, ("male",)),
}
MODELS = OPTIONS | MIXTURES


def short_sampler(**changes):
    """Four untempered chains that warm up quickly."""
    usual = {"chains": 4, "temperatures": 1, "tune": 60, "burn_in": 40, "max_draws": None}
    return SamplerSettings(**usual | {"fraction_moves": 2, "tree_moves": 4} | changes)


def with_extras(observations, extras):
    if "male" in extras:
        copies = np.append(observations.normal_copies[:-1], 1)
        observations = replace(observations, normal_copies=copies)
    if "missing" in extras:
        seen = np.ones_like(observations.alt_reads)
        seen[0, -1] = seen[-1, 0] = 0
        alt, ref = observations.alt_reads * seen, observations.ref_reads * seen
        observations = replace(observations, alt_reads=alt, ref_reads=ref)
    return observations


def tiny(extras=()):
    """So few reads that draws from the prior cover the posterior."""
    alt = np.array([[3, 1], [0, 2], [2, 2], [1, 0]])
    ref = np.array([[3, 5], [5, 3], [7, 6], [7, 8]])
    observations = Observations(("a", "b"), alt, ref, np.array([0, 0, 1, 1]), np.array([2, 2]))
    return with_extras(observations, extras)


def no_loci(extras=(), n_samples=2):
    empty, copies = np.zeros((0, n_samples), int), np.array([2, 1 if "male" in extras else 2])
    return Observations(tuple("abcde"[:n_samples]), empty, empty, np.zeros(0, int), copies)


def random_patient(rng, sizes, n_samples, depth, extras=()):
    """Segments of these sizes with their own depths. The reads follow no tree."""
    segment = np.repeat(np.arange(len(sizes)), sizes)
    level = rng.lognormal(0, 0.2, (len(sizes), n_samples))[segment]
    total = rng.poisson(depth * level * rng.lognormal(0, 0.3, (len(segment), 1)))
    alt = rng.binomial(total, rng.beta(1, 2.5, total.shape))
    names = tuple("abcde"[:n_samples])
    observations = Observations(names, alt, total - alt, segment, np.full(len(sizes), 2))
    return with_extras(observations, extras)


def tiny_case(name, k=3, patient=tiny):
    settings, extras = MODELS[name]
    return Case(patient(extras), ModelSettings(**settings), k)
