"""`sifa qc`: which loci the fit uses."""

import logging
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sifa_cli.config.prepare import QcSettings
from sifa_cli.config.settings import Config
from sifa_cli.counts import Counts
from sifa_cli.errors import SifaError
from sifa_cli.files import checksum, read_table, write_table
from sifa_cli.prepare import filters
from sifa_cli.readers.side_tables import read_drivers
from sifa_cli.records import is_current, record_of, write_record
from sifa_cli.steps.freshness import keep_if_edited, refuse_stale
from sifa_cli.steps.stored import load_counts
from sifa_cli.workdir import PathLike, Workdir

logger = logging.getLogger(__name__)


def qc(workdir: PathLike, config: Config | None = None, *, reuse: bool = False) -> None:
    """Write qc.tsv: whether each locus passes the filters of `config.qc`, and why.

    With `reuse`, work that is still current is kept.
    """
    place, config = Workdir(workdir), config or Config()
    counts_checksum = checksum(place.require(place.counts, "import INPUT"))
    drivers = frozenset() if config.drivers is None else read_drivers(Path(config.drivers))
    given = {
        "counts": counts_checksum,
        "settings": config.qc.model_dump(),
        "drivers": sorted(drivers),
    }
    if reuse and is_current(place, "qc", given):
        logger.info("%s is up to date.", place.qc)
        return

    counts = load_counts(place)
    reason = filters.reasons(counts, config.qc, _in_genes(counts, drivers))
    kept = filters.is_kept(reason)
    set_aside = dict(Counter(reason[~kept]).most_common())
    if not kept.any():
        raise SifaError(
            f"QC leaves none of the loci in {place.counts} ({_listed(set_aside)}). "
            "Lower --low-depth or --low-vaf, or turn the filters off with --no-qc."
        )
    keep_if_edited(place, "qc", place.qc)
    write_table(place.qc, counts.loci[["mutation_id"]].assign(kept=kept, reason=reason))
    found = {"n_kept": int(kept.sum()), "set_aside": set_aside}
    write_record(place, "qc", given, [place.qc], found)

    logger.info("QC keeps %s of %s loci.", f"{kept.sum():,}", f"{len(kept):,}")
    if set_aside:
        logger.info("  Set aside: %s.", _listed(set_aside))
    if spared := {
        why: n for why in (filters.PRIVATE, filters.DRIVER) if (n := (reason == why).sum())
    }:
        logger.info("  Spared: %s.", _listed(spared))


def load_kept(workdir: Workdir, counts: Counts) -> NDArray[np.bool_]:
    """Whether the fit uses each locus. Without a qc.tsv it uses all."""
    path = workdir.qc
    if not path.exists():
        return np.ones(len(counts.loci), dtype=bool)
    refuse_stale(workdir, "qc", path)
    remedy = f"Repeat `sifa qc -w {workdir.root}`, or delete the file to use all loci."
    table = read_table(path, {"mutation_id": str, "kept": bool}, remedy)
    if not np.array_equal(table["mutation_id"], counts.loci["mutation_id"]):
        raise SifaError(f"{path} does not match the loci in {workdir.counts.name}. {remedy}")
    if not table["kept"].any():
        raise SifaError(f"{path} keeps no locus. {remedy}")
    return table["kept"].to_numpy(copy=True)


def load_clear_vaf(workdir: Workdir) -> float | None:
    """The `low_vaf` of QC, if it set faint loci aside and spared those clear in one sample."""
    record = record_of(workdir, "qc", workdir.qc) if workdir.qc.exists() else None
    if record is None:
        return None
    settings = QcSettings.model_validate(record["given"]["settings"])
    applied = settings.spare_private and filters.LOW_VAF in record["found"]["set_aside"]
    return settings.low_vaf if applied and settings.low_vaf > 0 else None


def _in_genes(counts: Counts, genes: frozenset[str]) -> NDArray[np.bool_]:
    if genes and "gene" in counts.loci:
        return pd.Series(counts.loci["gene"], dtype="string").str.upper().isin(genes).to_numpy(bool)
    if genes:
        logger.warning("The input names no genes, so --drivers spares no locus.")
    return np.zeros(len(counts.loci), dtype=bool)


def _listed(tally: dict[str, int]) -> str:
    return ", ".join(f"{n:,} {reason}" for reason, n in tally.items())
