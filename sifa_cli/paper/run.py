"""The chains of one K, advanced together in short stretches that can be saved and resumed."""

import json

import numpy as np

from sifa_cli.compiled.parallel import Workers
from sifa_cli.config.fit import SamplerSettings
from sifa_cli.model.arrays import Array
from sifa_cli.paper.chain import Chain
from sifa_cli.paper.model.data import Data
from sifa_cli.paper.model.marginal import WIDE_REACH
from sifa_cli.paper.model.parameters import State
from sifa_cli.paper.model.priors import Model
from sifa_cli.paper.moves.sweep import Schedule, Trace
from sifa_cli.paper.posterior.draws import Draws
from sifa_cli.paper.seeds import Purpose, generator
from sifa_cli.paper.tempering import ladder, swap_states

STRETCH_WORK = 5e7  # a few tenths of a second at most, so that Ctrl-C is prompt
MOST_CNV_DRAWS = 400
LEAST_CNV_STRIDE = 10


class Run:
    def __init__(
        self, data: Data, model: Model, start: State, settings: SamplerSettings, seed: int
    ) -> None:
        self.settings = settings
        self.betas = ladder(settings)
        self.warm_up = settings.tune + settings.burn_in
        self.n_sweeps = 0
        self.ladders = [
            [
                Chain(data, model, start.copy(), generator(seed, Purpose.CHAIN, model.k, i, rung))
                for rung in range(len(self.betas))
            ]
            for i in range(settings.chains)
        ]
        self._swaps = generator(seed, Purpose.SWAPS, model.k)
        self._kept: list[dict[str, Array]] = []
        n_loci, n_samples = int(data.segment_start[-1]), len(model.samples)
        per_state = n_loci + 10 * len(start.cnv) + 20 * model.k**2 * n_samples
        self._stretch = max(1, int(STRETCH_WORK / (per_state * model.k * (n_samples + 4))))

    def call_cnvs(self) -> None:
        """Fit the CNV states to all the loci: the search may have seen only some."""
        first, *others = self._chains()
        first.call_cnvs(WIDE_REACH)
        for chain in others:
            chain.state.cnv[:] = first.state.cnv
            chain.tuning.cnv_proposals[:] = first.tuning.cnv_proposals

    @property
    def n_draws(self) -> int:
        return max(self.n_sweeps - self.warm_up, 0)

    @property
    def _cnv_stride(self) -> int:
        """Doubles as the draws grow, so the draws already kept need only be halved."""
        stride = LEAST_CNV_STRIDE
        while self.n_draws * self.settings.chains > stride * MOST_CNV_DRAWS:
            stride *= 2
        return stride

    def advance(self, n_draws: int, workers: Workers) -> None:
        """One stretch, on the way to `n_draws` draws per chain."""
        settings, now = self.settings, self.n_sweeps
        stops = [now + self._stretch, settings.tune, self.warm_up, self.warm_up + n_draws]
        if settings.temperatures > 1:
            stops.append(now + settings.swap_interval - now % settings.swap_interval)
        length = min(stop for stop in stops if stop > now) - now
        schedule = Schedule(
            fraction_rounds=settings.fraction_moves,
            tree_moves=settings.tree_moves,
            slice_probability=settings.slice_probability,
            adapt=now < settings.tune,
            lowest_acceptance=settings.acceptance[0],
            highest_acceptance=settings.acceptance[1],
        )
        # The chain on the prior needs no warming up.
        n_rungs = len(self.betas) if now >= self.warm_up else settings.temperatures

        def sweep(job: tuple[Chain, float]) -> Trace:
            return job[0].advance(length, schedule._replace(beta=job[1]))

        jobs = [
            (chains[rung], float(self.betas[rung]))
            for chains in self.ladders
            for rung in range(n_rungs)
        ]
        traces = workers.map(sweep, jobs)
        log_likelihood = np.reshape([t.log_likelihood for t in traces], (-1, n_rungs, length))
        if now >= self.warm_up:
            self._keep(traces[::n_rungs], log_likelihood)
        stride, self.n_sweeps = self._cnv_stride, now + length
        if self._cnv_stride > stride:
            kept = self._all_kept()
            self._kept = [kept | {"cnv": kept["cnv"][:, :: self._cnv_stride // stride].copy()}]
        turn, since = divmod(self.n_sweeps, settings.swap_interval)
        if since == 0:
            for chains, latest in zip(self.ladders, log_likelihood[..., -1], strict=True):
                swap_states(chains, self.betas, latest, turn, self._swaps)

    def _keep(self, cold: list[Trace], log_likelihood: Array) -> None:
        kept = dict(zip(Trace._fields, map(np.stack, zip(*cold, strict=True)), strict=True))
        kept["cnv"] = kept["cnv"][:, -self.n_draws % self._cnv_stride :: self._cnv_stride].copy()
        kept["tempered"] = log_likelihood.swapaxes(1, 2)
        self._kept.append(kept)

    def _all_kept(self) -> dict[str, Array]:
        if len(self._kept) > 1:
            names = self._kept[0]
            self._kept = [{n: np.concatenate([part[n] for part in self._kept], 1) for n in names}]
        return dict(self._kept[0]) if self._kept else {}

    def draws(self) -> Draws:
        kept = self._all_kept()
        del kept["tempered"]
        return Draws(**kept, cnv_stride=self._cnv_stride)

    def tempered_log_likelihood(self) -> Array:
        """(temperature, draw), over all ladders."""
        return self._all_kept()["tempered"].reshape(-1, len(self.betas)).T

    def _chains(self) -> list[Chain]:
        return [chain for chains in self.ladders for chain in chains]

    def snapshot(self) -> dict[str, Array]:
        chains = self._chains()
        arrays = {f"kept_{name}": array for name, array in self._all_kept().items()}
        for name in State._fields:
            arrays[f"state_{name}"] = np.stack([getattr(chain.state, name) for chain in chains])
        generators = [self._swaps, *(chain.rng for chain in chains)]
        return arrays | {
            "n_sweeps": np.array(self.n_sweeps),
            "scales": np.stack([chain.tuning.scales for chain in chains]),
            "cnv_proposals": chains[0].tuning.cnv_proposals,
            "generators": np.array(json.dumps([rng.bit_generator.state for rng in generators])),
        }

    def restore(self, arrays: dict[str, Array]) -> None:
        self.n_sweeps = int(arrays["n_sweeps"])
        kept = {n.removeprefix("kept_"): a for n, a in arrays.items() if n.startswith("kept_")}
        self._kept = [kept] if kept else []
        self._swaps.bit_generator.state, *generators = json.loads(str(arrays["generators"]))
        for index, chain in enumerate(self._chains()):
            chain.state = snapshot_state(arrays, index)
            chain.tuning.scales[:] = arrays["scales"][index]
            chain.tuning.cnv_proposals[:] = arrays["cnv_proposals"]
            chain.rng.bit_generator.state = generators[index]


def snapshot_state(arrays: dict[str, Array], chain: int) -> State:
    return State(*(arrays[f"state_{name}"][chain].copy() for name in State._fields))
