"""Telling overdispersion from clones.

Both explain the same scatter, so they are found in turns. What might be either is then settled by
the score.
"""

import numpy as np

from sifa_cli.inference.clustering import noise as learning
from sifa_cli.inference.discovery.setting import Setting
from sifa_cli.inference.discovery.state import State
from sifa_cli.model.reads import Noise

FEWEST_FOR_STRAYS = 150  # loci; among fewer, strays cannot be told from clones of one or two
# The range of a second start, for reads so scattered that the first cuts clones up.
WILD_CORRELATIONS = (0.03, 0.1)
MANY_SAMPLES = 20  # in more, scatter seldom looks like clusters
NOISE_ROUNDS = 6
SAME_WEIGHTS = 0.04  # mean change in a read's log weight at which the noise has settled
MOST_SPLIT_GAIN = (60.0, 0.15)  # in nats, in all and by locus, that more clones may win back
TREE_REFUND = 2.0  # the most nats per sample that a tree is likely to take off a clone's price


def with_noise_learned(state: State) -> State:
    """From two starts, as clusters that have cut a clone up leave residuals that are too small."""
    state = _with_noise(state)
    setting = state.setting
    if not setting.settings.overdispersion or len(setting.top) > MANY_SAMPLES:
        return state
    correlation = float(np.clip(2 * setting.noise.correlation, *WILD_CORRELATIONS))
    wild = state.moved(noise=setting.noise._replace(correlation=correlation)).merged()
    may_be_cut = any(setting.noise[1:4]) and wild.clusters.k < state.clusters.k
    return _better(state, _with_noise(wild)) if may_be_cut or wild.score < state.score else state


def _with_noise(state: State) -> State:
    settings = state.setting.settings
    for turn in range(NOISE_ROUNDS):
        noises = [Noise(learning.error_rates(state.clusters, settings.error_rate))]
        if settings.overdispersion:
            strays = learning.stray_share(state.clusters)
            choices = learning.overdispersion(learning.residuals(state.clusters, state.rng))
            noises = [Noise(noises[0].error_rate, *sizes, strays) for sizes in choices]
        if turn and any(_is_same(state.setting, noise) for noise in noises):
            break
        trial = _better(*(state.moved(noise=noise) for noise in noises)).searched()
        if turn and trial.score > state.score:
            break
        state = trial
    return state


def _is_same(setting: Setting, noise: Noise) -> bool:
    reads = setting.problem.likelihood.reads
    change = np.abs(np.log(reads.weights(noise) / reads.weights(setting.noise)))[reads.alt > 0]
    errors = np.abs(np.log(noise.error_rate / setting.noise.error_rate))
    same_rows = np.allclose(noise[3:], setting.noise[3:], rtol=0.6)
    return bool(change.sum() <= SAME_WEIGHTS * len(change) and errors.mean() < 0.4 and same_rows)


def quieter_rival(state: State) -> State | None:
    """Overdispersion may have been clones all along, which only the tree can pay for.

    The reads may be binomial. Or they may lack the correlation, which hides absent clones.
    """
    noise = state.setting.noise
    rival = _rival(state, Noise(noise.error_rate)) if any(noise[1:]) else None
    if not rival and noise.correlation and len(noise.error_rate) <= MANY_SAMPLES:
        sizes = learning.overdispersion(learning.residuals(state.clusters, state.rng))[-1]
        rival = _rival(state, noise._replace(locus_sd=sizes[0], correlation=0.0))
        return rival if rival and rival.clusters.k > state.clusters.k else None
    return rival


def _rival(state: State, noise: Noise) -> State | None:
    n_loci, refund = state.clusters.problem.n_loci, TREE_REFUND * len(noise.error_rate)
    rival = state.moved(noise=noise, lone_outliers=n_loci >= FEWEST_FOR_STRAYS)
    if rival.score - state.score > refund + MOST_SPLIT_GAIN[0] + MOST_SPLIT_GAIN[1] * n_loci:
        return None
    rival = rival.searched()
    is_near = rival.score - state.score < refund * max(rival.clusters.k - state.clusters.k, 1)
    return rival if is_near else None


def _better(*states: State) -> State:
    """Of some that differ in their noise."""
    return min(states, key=lambda state: state.score)
