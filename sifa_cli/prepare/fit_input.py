"""What a model is fitted to: the working directory's tables, and the loci that a config uses."""

import hashlib
import json
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from sifa_cli.alleles.evidence import AlleleEvidence
from sifa_cli.config.fit import ModelSettings
from sifa_cli.config.settings import Config
from sifa_cli.counts import SUBSTITUTIONS, Counts, Evidence
from sifa_cli.errors import SifaError
from sifa_cli.imposed import DROPPED, Imposed
from sifa_cli.model import indels
from sifa_cli.model.annotations import Annotations, population_classes
from sifa_cli.model.arrays import Array
from sifa_cli.model.calling import censored_reads
from sifa_cli.model.observations import Observations
from sifa_cli.model.substitutions import with_like_errors
from sifa_cli.paper.observations import ImportedLoci


@dataclass(frozen=True)
class Tables:
    counts: Counts
    segments: pd.DataFrame
    segment_of: Array  # (locus,) row of `segments`, or -1 when there are no positions
    kept: Array  # (locus,) by QC
    imported_sex: str | None
    alleles: AlleleEvidence | None = None
    imposed: Imposed | None = None

    @cached_property
    def as_text(self) -> list[str]:
        """The loci and the segments, for a digest."""
        loci = self.counts.loci.drop(columns="gene", errors="ignore")
        return [table.to_csv(lineterminator="\n") for table in (loci, self.segments)]


class FitInput:
    """The loci that one config fits, and what is known of the patient beside the reads."""

    def __init__(
        self, tables: Tables, config: Config, filed_purity: dict[str, float] | None = None
    ) -> None:
        """A stored run gives its own `filed_purity`, so that it no longer needs the file."""
        self.tables, counts = tables, tables.counts
        self.settings = config.model
        self.notes: list[str] = []
        _check_sample_names(config.model, counts.samples)
        if filed_purity is None:
            filed_purity = _read_filed_purity(config.model, counts.samples)
        self.filed_purity = filed_purity

        self.sex = config.sex or tables.imported_sex
        self.normal_copies = self._normal_copies()  # (locus,) in normal cells; 0 if not known
        kept, imposed = tables.kept, tables.imposed
        if imposed is not None:
            if config.model.method == "paper":
                raise SifaError("The paper's model cannot keep --clusters. Import without it.")
            kept = (kept | (imposed.label >= 0)) & (imposed.label != DROPPED)
        self.used = kept & (self.normal_copies > 0) & counts.observed.any(axis=1)
        if not self.used.any():
            raise SifaError(" ".join(["No locus is left to fit.", *self.notes]))
        for name, observed in zip(counts.samples, counts.observed.T, strict=True):
            if not observed[self.used].any():
                raise SifaError(
                    f"Sample {name} has no reads at any locus that is fitted. "
                    "Import again without it, using --samples."
                )

    def _normal_copies(self) -> Array:
        """A stated sex decides on X and Y. Otherwise the input's own normal copy number does."""
        sex, counts = self.sex, self.tables.counts
        chrom = counts.loci["chrom"]
        on_x, on_y = chrom.isin(["X"]).to_numpy(), chrom.isin(["Y"]).to_numpy()
        x_copies = {"male": 1, "female": 2, None: 2 if self.settings.diploid_x else 0}[sex]
        copies = np.select([on_x, on_y], [x_copies, int(sex == "male")], 2)
        if counts.calls is not None and self.settings.method != "paper":
            called = np.nan_to_num(counts.calls.normal_copies).round().astype(int)
            by_sex = (on_x | on_y) & (sex is not None)
            copies = np.where((called > 0) & ~by_sex, called, copies)
        if left_out := int((copies[self.tables.kept] == 0).sum()):
            why = "a female has no Y" if sex else "the sex is not known; give it with --sex"
            where = "Y" if x_copies else "X and Y"
            self.notes.append(f"Loci on {where} left out of the fit: {left_out:,} ({why}).")
        return copies

    def imported_loci(self) -> ImportedLoci:
        """All that the paper's model takes of the tables."""
        tables, counts = self.tables, self.tables.counts
        reads = (counts.samples, counts.alt_reads, counts.ref_reads)
        segments = (tables.segment_of, len(tables.segments))
        return ImportedLoci(*reads, self.used, self.normal_copies, *segments)

    def observations(self) -> Observations:
        """For the default model. A typed purity overrules a file's, and that the input's own."""
        tables, counts = self.tables, self.tables.counts
        stated = self.filed_purity | self.settings.purity
        called = [np.nan] * len(counts.samples) if counts.calls is None else counts.calls.purity
        uncalled = np.zeros_like(counts.observed) if counts.uncalled is None else counts.uncalled
        reads = censored_reads(counts.alt_reads, counts.ref_reads, uncalled)
        known = _annotations(counts)
        reads = with_like_errors(reads, known.substitution)
        factors = indels.indel_factors(reads.subset(self.used), known.indel_length[self.used])
        return Observations(
            counts.samples,
            indels.without_bias(reads, indels.by_locus(factors, known.indel_length)),
            self.used,
            np.where(self.normal_copies > 0, self.normal_copies, 2),
            tables.segment_of,
            len(tables.segments),
            counts.normal_depth,
            counts.calls,
            np.array([stated.get(*pair) for pair in zip(counts.samples, called, strict=True)]),
            np.array([name in self.settings.purity for name in counts.samples]),
            tables.alleles,
            np.where(tables.segments["chrom"].isin(["X", "Y"]) & (self.sex == "male"), 1, 2),
            tables.imposed,
            annotations=known,
            indel_factors=factors,
        )

    def digest(self) -> str:
        """Of all the data that a fit depends on, which includes the loci that are set aside."""
        tables, counts = self.tables, self.tables.counts
        described = [counts.samples, tables.as_text, sorted(self.filed_purity.items())]
        digest = hashlib.sha256(json.dumps(described).encode())
        calls = [None] if counts.calls is None else vars(counts.calls).values()
        reads = [counts.alt_reads, counts.ref_reads, counts.normal_depth, counts.uncalled]
        for array in [*reads, self.used, self.normal_copies, *calls]:
            digest.update(b"none" if array is None else _canonical(array))
        for array in vars(counts.evidence).values() if counts.evidence else ():
            digest.update(_canonical(array))
        for array in tables.alleles or ():
            digest.update(_canonical(np.asarray(array)))
        if tables.imposed is not None:
            digest.update(_canonical(np.append(tables.imposed.label, tables.imposed.parent)))
            digest.update(json.dumps(tables.imposed.names).encode())
        return digest.hexdigest()


def _annotations(counts: Counts) -> Annotations:
    evidence = counts.evidence or Evidence.unknown(*counts.depth.shape)
    return Annotations(
        np.array([*SUBSTITUTIONS, ""])[counts.substitution],
        counts.indel_length,
        evidence.population_af,
        population_classes(evidence.population_af, evidence.in_dbsnp),
        evidence.normal_alt,
        np.zeros(len(counts.loci)) if counts.normal_depth is None else counts.normal_depth,
        evidence.alt_f1r2,
        evidence.alt_f2r1,
    )


def _canonical(array: Array) -> bytes:
    """The same bytes whatever the type, and whether or not the numbers have been through text."""
    return np.nan_to_num(array.astype("<f8"), nan=-1).round(9).tobytes()


def _read_filed_purity(settings: ModelSettings, samples: tuple[str, ...]) -> dict[str, float]:
    if settings.purity_file is None:
        return {}
    from sifa_cli.readers.calls.purity import read_purity

    return read_purity(Path(settings.purity_file), samples)


def _check_sample_names(settings: ModelSettings, samples: tuple[str, ...]) -> None:
    for key, names in (("purity", settings.purity), ("depths", settings.depths)):
        for name in sorted(names.keys() - set(samples)):
            hint = "".join(f" Did you mean {near}?" for near in get_close_matches(name, samples, 1))
            raise SifaError(
                f"model.{key} names the sample {name}, but the samples are "
                f"{', '.join(samples)}.{hint}"
            )
