"""From the working directory's tables to the arrays that are fitted."""

import hashlib
import json
from dataclasses import dataclass
from difflib import get_close_matches

import numpy as np
import pandas as pd

from sifa_cli.config.fit import ModelSettings
from sifa_cli.config.settings import Config
from sifa_cli.counts import Counts
from sifa_cli.errors import SifaError
from sifa_cli.paper.model.observations import Array, Observations
from sifa_cli.prepare.filters import clear_reads


@dataclass(frozen=True)
class Tables:
    counts: Counts
    segments: pd.DataFrame
    segment_of: Array  # (locus,) row of `segments`, or -1 when there are no positions
    kept: Array  # (locus,) by QC
    clear_vaf: float | None  # see load_clear_vaf
    imported_sex: str | None


class FitInput:
    """The loci that one config fits, and the model as it applies to them."""

    def __init__(self, tables: Tables, config: Config) -> None:
        self.tables, counts = tables, tables.counts
        self.settings = config.model
        self.notes: list[str] = []
        _check_sample_names(config.model, counts.samples)
        if not counts.has_positions:
            self.settings = config.model.model_copy(update={"copy_number": False})
            self.notes.append("The loci have no positions, so no copy-number changes are fitted.")
        elif not config.model.copy_number:
            self.notes.append("Copy-number changes are switched off and are not fitted.")
        if config.model.ploidy is not None and not self.settings.copy_number:
            raise SifaError(
                "A ploidy needs copy-number changes, which are switched off or lack positions. "
                "Leave out --ploidy."
            )

        self.sex = config.sex or tables.imported_sex
        self._normal_copies = self._sex_copies(self.sex)
        self.used = tables.kept & (self._normal_copies > 0) & counts.observed.any(axis=1)
        if not self.used.any():
            raise SifaError(" ".join(["No locus is left to fit.", *self.notes]))
        for name, observed in zip(counts.samples, counts.observed.T, strict=True):
            if not observed[self.used].any():
                raise SifaError(
                    f"Sample {name} has no reads at any locus that is fitted. "
                    "Import again without it, using --samples."
                )

    def _sex_copies(self, sex: str | None) -> Array:
        """Each locus's copies in normal cells; 0 where that is not known."""
        chrom = self.tables.counts.loci["chrom"]
        on_x, on_y = chrom.isin(["X"]).to_numpy(), chrom.isin(["Y"]).to_numpy()
        x_copies = {"male": 1, "female": 2, None: 2 if self.settings.diploid_x else 0}[sex]
        copies = np.select([on_x, on_y], [x_copies, int(sex == "male")], 2)
        if left_out := int((copies[self.tables.kept] == 0).sum()):
            why = "a female has no Y" if sex else "the sex is not known; give it with --sex"
            where = "Y" if x_copies else "X and Y"
            self.notes.append(f"Loci on {where} left out of the fit: {left_out:,} ({why}).")
        return copies

    def observations(self, loci: Array) -> tuple[Observations, Array, Array]:
        """Of the loci where the mask is true; with their rows, and a key for each segment.

        The key is the row in segments.tsv, or without copy-number changes the normal copies.
        """
        counts = self.tables.counts
        modelled = self._normal_copies[self.used]
        copies = np.where(
            np.isin(self._normal_copies, modelled), self._normal_copies, modelled.max()
        )
        key = self.tables.segment_of if self.settings.copy_number else copies
        rows = np.flatnonzero(loci)[np.argsort(key[loci], kind="stable")]
        keys, first, segment = np.unique(key[rows], return_index=True, return_inverse=True)
        clear_vaf = self.tables.clear_vaf if self.settings.allow_for_qc else None
        observations = Observations(
            counts.samples,
            counts.alt_reads[rows],
            counts.ref_reads[rows],
            segment,
            copies[rows][first],
            None if counts.normal_depth is None else counts.normal_depth[rows],
            None if clear_vaf is None else clear_reads(counts.depth[rows], clear_vaf),
        )
        return observations, rows, keys

    def digest(self) -> str:
        """Of the loci and segments that are fitted."""
        fitted, rows, _ = self.observations(self.used)
        names = self.tables.counts.loci["mutation_id"].to_numpy()[rows].tolist()
        digest = hashlib.sha256(json.dumps([fitted.samples, names]).encode())
        arrays = [fitted.alt_reads, fitted.ref_reads, fitted.segment, fitted.normal_copies]
        for array in [*arrays, fitted.normal_depth, fitted.clear_reads]:
            digest.update(b"" if array is None else array.astype("<i8").tobytes())
        return digest.hexdigest()


def _check_sample_names(settings: ModelSettings, samples: tuple[str, ...]) -> None:
    for key, names in (("purity", settings.purity), ("depths", settings.depths)):
        for name in sorted(names.keys() - set(samples)):
            hint = "".join(f" Did you mean {near}?" for near in get_close_matches(name, samples, 1))
            raise SifaError(
                f"model.{key} names the sample {name}, but the samples are "
                f"{', '.join(samples)}.{hint}"
            )
