"""One patient's loci as the paper's model takes them: in order of segment, without calls."""

from functools import cached_property

import numpy as np

from sifa_cli.errors import SifaError
from sifa_cli.model.arrays import Array
from sifa_cli.paper.model.observations import Observations
from sifa_cli.paper.model.problem import Problem
from sifa_cli.prepare.filters import clear_reads
from sifa_cli.prepare.fit_input import FitInput


class PaperInput:
    def __init__(self, fit_input: FitInput) -> None:
        self.fit_input, self.notes = fit_input, []
        counts, settings = fit_input.tables.counts, fit_input.settings
        if not counts.has_positions:
            self.notes.append("The loci have no positions, so no copy-number changes are fitted.")
        elif not settings.copy_number:
            self.notes.append("Copy-number changes are switched off and are not fitted.")
        if counts.calls is not None:
            self.notes.append(
                "The paper's model reads copy number from depth, so it ignores the copy number "
                "and purity that came with the input."
            )
        self.settings = settings.model_copy(
            update={
                "copy_number": settings.copy_number and counts.has_positions,
                "purity": fit_input.filed_purity | settings.purity,
            }
        )
        if settings.ploidy is not None and not self.settings.copy_number:
            raise SifaError(
                "A ploidy needs copy-number changes, which are switched off or lack positions. "
                "Leave out --ploidy."
            )
        self._copies, self._key = fit_input.segment_keys(self.settings.copy_number)
        self._order = np.argsort(self._key, kind="stable")
        self.place = np.argsort(self._order)  # (imported locus,) its place in `everything`
        # (segment of `everything`,)
        self.is_fitted = np.isin(np.unique(self._key), self._key[fit_input.used])
        used = self._order[fit_input.used[self._order]]
        self.fitted = Problem.of(self._observations(used), self.settings)

    @cached_property
    def everything(self) -> Problem:
        """With the loci that were set aside too, which are assigned to clones after the fit."""
        if self.fit_input.used.all():
            return self.fitted
        every = self._observations(self._order)
        return Problem.of(every, self.settings, self.fitted.depths.reference)

    def _observations(self, rows: Array) -> Observations:
        counts = self.fit_input.tables.counts
        _, first, segment = np.unique(self._key[rows], return_index=True, return_inverse=True)
        clear_vaf = self.fit_input.tables.clear_vaf if self.settings.allow_for_qc else None
        return Observations(
            counts.samples,
            counts.alt_reads[rows],
            counts.ref_reads[rows],
            segment,
            self._copies[rows][first],
            None if counts.normal_depth is None else counts.normal_depth[rows],
            None if clear_vaf is None else clear_reads(counts.depth[rows], clear_vaf),
        )
