"""`sifa qc`: which loci the fit uses."""

import logging
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sifa_cli.aliases import PathLike
from sifa_cli.config.settings import Config
from sifa_cli.counts import Counts
from sifa_cli.errors import SifaError
from sifa_cli.prepare import filters
from sifa_cli.readers.side_tables import read_drivers
from sifa_cli.workdir.counts import load_counts
from sifa_cli.workdir.files import checksum, write_table
from sifa_cli.workdir.freshness import keep_if_edited
from sifa_cli.workdir.paths import Workdir
from sifa_cli.workdir.records import is_current, write_record

logger = logging.getLogger(__name__)


def qc(
    workdir: PathLike,
    config: Config | None = None,
    *,
    reuse: bool = False,
    counts: Counts | None = None,
) -> None:
    """Write qc.tsv: whether the fit uses each locus, and why.

    Args:
        workdir: The patient's working directory.
        config: The settings, or None for the defaults. This step reads `qc` and `drivers`.
        reuse: Keep the output if it was made from the same input and settings.
        counts: The content of counts.tsv, if you have it already, to spare reading it again.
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

    counts = counts or load_counts(place)
    reason = filters.reasons(counts, config.qc, _in_genes(counts, drivers))
    kept = filters.is_kept(reason)
    set_aside = dict(Counter(reason[~kept]).most_common())
    if not kept.any():
        raise SifaError(
            f"QC leaves none of the loci in {place.counts} ({_listed(set_aside)}). "
            "Check that the counts are of mutant reads, lower --low-depth or --low-vaf if you gave "
            "them, or turn the filters off with --no-qc."
        )
    keep_if_edited(place, "qc", place.qc)
    write_table(place.qc, counts.loci[["mutation_id"]].assign(kept=kept, reason=reason))
    found = {"n_kept": int(kept.sum()), "set_aside": set_aside}
    write_record(place, "qc", given, [place.qc], found)

    logger.info("QC keeps %s of %s loci.", f"{kept.sum():,}", f"{len(kept):,}")
    if set_aside:
        logger.info("  Set aside: %s.", _listed(set_aside))
    exceptions = (filters.PRIVATE, filters.DRIVER, filters.FAINT_GROUP)
    if spared := {why: n for why in exceptions if (n := (reason == why).sum())}:
        logger.info("  Spared: %s.", _listed(spared))


def _in_genes(counts: Counts, genes: frozenset[str]) -> NDArray[np.bool_]:
    if genes and "gene" in counts.loci:
        return pd.Series(counts.loci["gene"], dtype="string").str.upper().isin(genes).to_numpy(bool)
    if genes:
        logger.warning("The input names no genes, so --drivers spares no locus.")
    return np.zeros(len(counts.loci), dtype=bool)


def _listed(tally: dict[str, int]) -> str:
    return ", ".join(f"{n:,} {reason}" for reason, n in tally.items())
