"""`sifa import` with no INPUT."""

import logging

import numpy as np

from sifa_cli.config.settings import Config
from sifa_cli.counts import Counts
from sifa_cli.errors import SifaError, UsageError
from sifa_cli.readers.calls.entries import split_entry
from sifa_cli.readers.reading import Reading
from sifa_cli.steps.import_alleles import after_counting, import_alleles, store_alleles
from sifa_cli.text.decoding import local_file
from sifa_cli.text.words import listed
from sifa_cli.workdir.alleles import stored_samples
from sifa_cli.workdir.files import checksum
from sifa_cli.workdir.paths import WITHOUT_MUTATIONS, Workdir
from sifa_cli.workdir.records import is_current, write_record

logger = logging.getLogger(__name__)


def import_without_mutations(folder: Workdir, config: Config, reuse: bool) -> tuple[str, ...]:
    """Write alleles.npz, and give the names of its tumour samples."""
    settings = config.input
    for option in ("calls", "clusters", "tree", "metadata"):
        if getattr(settings, option):
            raise UsageError(f"--{option} needs somatic mutations. Give them as INPUT.")
    if folder.counts.exists():
        raise UsageError(
            f"{folder.root} holds mutations, but no INPUT was given. To keep them, give "
            f"{folder.counts} as INPUT. To fit copy number alone, use another directory."
        )
    if settings.bams:
        settings = after_counting(folder, [], config)
    files = [local_file(split_entry(entry)[1]) for entry in settings.alleles]
    given = {
        "inputs": [{"path": str(path), "sha256": checksum(path)} for path in files],
        "settings": config.input.model_dump(),
        "sex": config.sex,
    }
    if reuse and is_current(folder, WITHOUT_MUTATIONS, given):
        logger.info("%s is up to date.", folder.alleles)
        return stored_samples(folder.alleles)

    alleles = import_alleles(Counts.without_loci(), "", settings, config.sex, Reading(settings))
    assert alleles is not None
    data = alleles.data
    has_baf = (data.snps.ref + data.snps.alt).any(axis=0) | data.bins.total.any(axis=0)
    for what, has in (("SNPs", has_baf), ("usable depth", data.depths.expected.any(axis=0))):
        if lacking := np.compress(~has, alleles.samples).tolist():
            raise SifaError(
                f"--alleles gives no {what} for {listed(lacking)}. Without somatic mutations, "
                "each sample needs both SNPs and depth, and an exome or a panel needs a normal's "
                "depth too. Add those files, or give the mutations as INPUT."
            )
    logger.info(
        "No mutations were given, so only copy number is fitted, in %s.", listed(alleles.samples)
    )
    store_alleles(folder, alleles)
    write_record(folder, WITHOUT_MUTATIONS, given, [folder.alleles], {"sex": alleles.sex})
    logger.info("Wrote %s.", folder.alleles)
    return alleles.samples
