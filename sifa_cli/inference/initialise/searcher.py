"""Searches on some of one patient's loci, each from its own first estimate of the copies."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from sifa_cli.config.fit import ModelSettings
from sifa_cli.copy_number.evidence import copy_evidence
from sifa_cli.inference.initialise.components import Suspects, other_people
from sifa_cli.inference.initialise.copies import FirstCopies, first_copies
from sifa_cli.inference.initialise.data import model_data
from sifa_cli.inference.initialise.search import misfit_clusters, search
from sifa_cli.inference.state import State
from sifa_cli.model.arrays import Array
from sifa_cli.model.calling import calling
from sifa_cli.model.data import Data
from sifa_cli.model.observations import Observations
from sifa_cli.model.reads import Noise

SEARCH_LOCI = 2000  # that a search sees
USUAL_SD = 0.05  # between loci, until the search has learned it


class Searched(NamedTuple):
    first: FirstCopies
    suspects: Suspects
    state: State


class Searcher:
    def __init__(
        self,
        observations: Observations,
        settings: ModelSettings,
        rng: np.random.Generator,
        tick: Callable[[], None],
        germline: Array | None = None,
    ) -> None:
        """`germline` marks the loci that an earlier search took for such variants."""
        self._observations, self._settings = observations, settings
        self._rng, self._tick = rng, tick
        used, annotations = observations.used, observations.annotations
        self.evidence = copy_evidence(observations, settings)
        self.may_be_germline = observations.normal_depth is None and settings.not_clones
        # Without a known purity or population frequencies, germline variants cannot be told from
        # the trunk of a pure tumour.
        can_tell = np.isfinite(np.append(observations.purity, annotations.population_af)).any()
        self.has_germline = bool(self.may_be_germline and (germline is not None or can_tell))
        somatic = used if germline is None else used & ~germline
        self._loci = np.sort(rng.permutation(np.flatnonzero(somatic))[:SEARCH_LOCI])
        is_rare = somatic & ~annotations.is_common
        self._somatic = is_rare if is_rare.any() else somatic
        self._limits = calling(observations.reads, used)
        rates = np.full(len(observations.samples), max(settings.error_rate, 1e-6))
        self._noise = Noise(rates, USUAL_SD)

    def first_copies(self, purity: Array | None = None, undoubled: bool = False) -> FirstCopies:
        """A `purity` is taken as known."""
        settings = self._settings.model_copy(update={"genome_doubled": False} if undoubled else {})
        return first_copies(self._observations, self.evidence, settings, self._somatic, purity)

    def search(self, first: FirstCopies) -> Searched:
        people = other_people(self._observations, self.evidence, first, self._limits, self._noise)
        suspects = Suspects(self.has_germline, people, people[:0], None)
        data = self.data(first, suspects)
        if self._settings.outlier_prior is not None:
            suspects = suspects._replace(misfits=misfit_clusters(data, first, self._rng))
            data = self.data(first, suspects) if len(suspects.misfits) else data
        return Searched(first, suspects, search(data, first, 0, self._rng, self._tick))

    def data(self, first: FirstCopies, suspects: Suspects) -> Data:
        purity = np.where(np.isnan(first.purity), self._observations.purity, first.purity)
        given = self._observations, self._settings, self.evidence, first, self._limits
        return model_data(*given, self._loci, self._noise, purity, suspects)
