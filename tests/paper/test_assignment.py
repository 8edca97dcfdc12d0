"""Each locus's clone, against the reference's sum over its states."""

import numpy as np
import pytest
from scipy.special import entr

from sifa_cli.config.fit import ModelSettings
from sifa_cli.paper.posterior.assignment import assign
from sifa_cli.paper.posterior.summary import Assignment
from tests.reference.adapter import Case
from tests.reference.model import normalised
from tests.reference.patients import MODELS, random_patient


def plain_assignment(case, point, events):
    reference, tree, parts = case.reference, tuple(point.parents[0]), []
    for segment, event in enumerate(events):
        states = reference.mutations(point, tree, segment, event)
        log_weights = (states.log_prior + states.loglik)[0]
        is_clone = states.clone[:, None] == np.arange(reference.k)
        chances = normalised(log_weights)[1]
        loci = reference.observations.segment == segment
        alt, depth = reference.alt[loci, :, None], reference.total[loci, :, None]
        vaf = np.minimum(states.vaf[0], 1)
        error = np.where(depth > 0, abs(vaf - alt / np.maximum(depth, 1)), 0).sum(axis=1)
        parts.append(
            Assignment(
                clone=chances @ is_clone,
                multiplicity=chances @ states.copies,
                vaf=(chances[:, None] * vaf).sum(axis=2),
                vaf_error=(chances * error).sum(axis=1),
                entropy=entr(chances @ is_clone).sum(axis=1),
            )
        )
    return Assignment(*map(np.concatenate, zip(*parts, strict=True)))


@pytest.mark.parametrize("name", MODELS)
def test_means_over_draws_equal_the_reference(name):
    settings, extras = MODELS[name]
    rng = np.random.default_rng(6)
    case = Case(random_patient(rng, [19, 1, 9, 3], 3, 20, extras), ModelSettings(**settings), 4)
    points, _ = case.prior.draw(4, rng)
    # Flattened, so that the events vary; but none that the reads rule out.
    chances = case.reference.summed(points, beta=0.001).events
    states, plain = [], []
    for index in range(4):
        pairs = zip(case.reference.events, chances, strict=True)
        events = [options[rng.choice(len(options), p=p[index])] for options, p in pairs]
        states.append(case.state(points, index, events))
        plain.append(plain_assignment(case, points.take([index]), events))
    found = assign(case.data, case.model, states)
    wanted = Assignment(*(np.mean(values, axis=0) for values in zip(*plain, strict=True)))
    for field, a, b in zip(Assignment._fields, found, wanted, strict=True):
        np.testing.assert_allclose(a, b, atol=2e-4, err_msg=field)
