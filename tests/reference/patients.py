"""Small patients, and the paper's model with each addition to it."""

from dataclasses import replace

import numpy as np

from sifa_cli.config.fit import ModelSettings
from sifa_cli.config.loading import load_config
from sifa_cli.paper.model.observations import Observations
from tests.reference.adapter import Case

PAPER = load_config("paper").model.model_dump()
DEFAULT = ModelSettings().model_dump()
# Priors under which a few reads leave every state some weight.
LOOSE = {"pi_prior": (2, 2), "zeta": 0.4}
LOOSE_DEFAULT = DEFAULT | LOOSE | {"outlier_prior": (2, 8), "error_rate": 0.02, "absent_below": 0.1}

# Name: (settings, what the patient has beside the tumour's reads).
ADDITIONS = {
    "clone weights": (PAPER | LOOSE | {"clone_weight_prior": 0.8}, ()),
    "error rate": (PAPER | LOOSE | {"error_rate": 0.05}, ()),
    "outliers": (PAPER | LOOSE | {"outlier_prior": (2, 5)}, ()),
    "depth bias": (PAPER | LOOSE | {"depth_bias": True}, ()),
    "matched normal": (PAPER | LOOSE | {"depth_bias": True}, ("normal", "missing")),
    "missing cells": (PAPER | LOOSE, ("missing",)),
    "inferred baseline": (PAPER | LOOSE | {"baseline": "inferred"}, ()),
    "stated depth": (PAPER | LOOSE | {"baseline": "inferred", "depths": {"a": 7.5}}, ()),
    "allele specific": (PAPER | LOOSE | {"allele_specific": True}, ()),
    "complex segments": (PAPER | LOOSE | {"complex_segments": True}, ()),
    "male X": (PAPER | LOOSE, ("male",)),
    "founder penalty": (PAPER | LOOSE | {"founder_penalty": 1.3}, ()),
    "absence": (PAPER | LOOSE | {"absent_below": 0.4, "clone_weight_prior": 3}, ()),
    "one founder": (PAPER | LOOSE | {"one_founder": True}, ()),
    "stated purity": (PAPER | LOOSE | {"purity": {"a": 0.7}}, ()),
    "stated ploidy": (PAPER | LOOSE | {"ploidy": 2.4}, ()),
    "doubling": (PAPER | LOOSE | {"genome_doubled": True}, ()),
    "QC": (PAPER | LOOSE, ("qc",)),
    "more copies": (PAPER | LOOSE | {"max_mutant_copies": 3, "max_total_copies": 5}, ()),
    "fewer copies": (PAPER | LOOSE | {"max_mutant_copies": 1, "max_total_copies": 2}, ()),
}
UNUSUAL = {"depth_bias": False, "one_founder": True, "depths": {"a": 7.5}, "max_total_copies": 3}
# Between them these have every addition.
MIXTURES = {
    "paper": (PAPER | LOOSE, ()),
    "no copy number": (LOOSE_DEFAULT | {"copy_number": False, "max_mutant_copies": 3}, ("male",)),
    "Poisson depth": (LOOSE_DEFAULT | UNUSUAL, ("missing",)),
    "default": (LOOSE_DEFAULT, ("normal", "missing", "male", "qc")),
    "default, doubled": (LOOSE_DEFAULT | {"ploidy": 3.4, "purity": {"b": 0.6}}, ("male", "qc")),
}
MODELS = ADDITIONS | MIXTURES


def with_extras(observations, extras, rng):
    if "male" in extras:
        copies = np.append(observations.normal_copies[:-1], 1)
        observations = replace(observations, normal_copies=copies)
    if "normal" in extras:
        normal = rng.poisson(observations.depth.mean(axis=1))
        observations = replace(observations, normal_depth=normal)
    if "missing" in extras:
        seen = np.ones_like(observations.alt_reads)
        seen[0, -1] = seen[-1, 0] = 0
        alt, ref = observations.alt_reads * seen, observations.ref_reads * seen
        observations = replace(observations, alt_reads=alt, ref_reads=ref)
    if "qc" in extras:
        observations = replace(observations, clear_reads=2 + observations.depth // 10)
    return observations


def tiny(extras=()):
    """So few reads that draws from the prior cover the posterior."""
    alt = np.array([[3, 1], [0, 2], [2, 2], [1, 0]])
    ref = np.array([[3, 5], [5, 3], [7, 6], [7, 8]])
    observations = Observations(("a", "b"), alt, ref, np.array([0, 0, 1, 1]), np.array([2, 2]))
    return with_extras(observations, extras, np.random.default_rng(0))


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
    return with_extras(observations, extras, rng)


def tiny_case(name, k=3, patient=tiny):
    settings, extras = MODELS[name]
    return Case(patient(extras), ModelSettings(**settings), k, loh_weight=0.7)
