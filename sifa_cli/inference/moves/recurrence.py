"""One locus that several lineages share: a trunk of its own, or a mutation that arose in each.

Births and deaths cannot pass between the two, since such a trunk has several children.
"""

from copy import copy

import numpy as np
from scipy.special import gammaln

from sifa_cli.inference.moves.draws import accepts
from sifa_cli.inference.phylogeny import Phylogeny
from sifa_cli.inference.state import State
from sifa_cli.model import clones


def draw_recurrence(state: State) -> None:
    """A Metropolis step with the fractions summed out, so they must be drawn next."""
    now, label = state.parameters, state.drawn.label
    component, founders = (
        state.data.background.fixed_counts.argmax(),
        np.flatnonzero(now.parents == 0),
    )
    recurrent = np.flatnonzero(label == -component)
    tried = copy(state)
    tried.parameters, tried.drawn = now.snapshot(), state.drawn._replace(label=label.copy())
    if len(founders) > 1 and len(recurrent):
        locus, sign, n_choices = state.rng.choice(recurrent), -1, len(recurrent)
        parents = np.append(np.where(now.parents == 0, now.k, now.parents), 0)
        tried.renumber(np.arange(now.k + 1), parents)
        tried.drawn.label[locus] = now.k
    elif len(founders) == 1 and state.sizes[founders] == 1 and (now.parents == founders).sum() > 1:
        locus, sign, n_choices = (label == founders).argmax(), 1, len(recurrent) + 1
        tried.remove(founders.tolist())
        tried.drawn.label[locus] = -component
    else:
        return
    as_recurrent = state.features()[1][locus, component] + np.log(now.background_weights[component])
    gain = _log_density(tried) - _log_density(state) + sign * (as_recurrent - np.log(n_choices))
    if accepts(gain, state.rng):
        vars(state).update(vars(tried))


def _log_density(state: State) -> float:
    """Of the tree and the clones' loci, with the clones' weights and fractions summed out."""
    data, sizes = state.data, state.sizes[1:]
    of_count = clones.log_count_prior(len(sizes), len(data.loci), data.founder_penalty)[-1]
    in_clones = np.log(max(1 - state.parameters.background_weights.sum(), 1e-9))
    of_sizes = gammaln(sizes + 1).sum() - gammaln(sizes.sum()) + (sizes - 1).sum() * in_clones
    return float(Phylogeny(state).log_evidence() + of_count + of_sizes)
