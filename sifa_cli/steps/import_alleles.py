"""The part of `sifa import` that reads --alleles."""

import logging
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from sifa_cli.alleles.data import AlleleData
from sifa_cli.config.inputs import NO_NORMAL, InputSettings
from sifa_cli.config.settings import Config
from sifa_cli.counts import Counts
from sifa_cli.errors import SifaError
from sifa_cli.readers.reading import Reading
from sifa_cli.workdir.alleles import is_stored_data, read_data, stored_samples, write_data
from sifa_cli.workdir.paths import Workdir
from sifa_cli.workdir.records import write_record

logger = logging.getLogger(__name__)


class ImportedAlleles(NamedTuple):
    data: AlleleData
    sex: str | None  # as given, or else as the SNPs show
    samples: tuple[str, ...]
    reading: Reading  # its own, since the alleles outlive an import of the directory's counts.tsv


def import_alleles(
    counts: Counts, normal: str, settings: InputSettings, sex: str | None, of_counts: Reading
) -> ImportedAlleles | None:
    """None without --alleles. `normal` is the name that the counts have for it, if any.

    If the counts have no samples, the files name them.
    """
    if not settings.alleles:
        return None
    reading = Reading(settings, builds=of_counts.builds)
    if len(settings.alleles) == 1 and is_stored_data(path := Path(settings.alleles[0])):
        tumours = counts.samples or stored_samples(path)
        data, stored_sex = read_data(path, tumours)
        return ImportedAlleles(data, sex or stored_sex, tumours, reading)

    from sifa_cli.readers.alleles.owners import Samples
    from sifa_cli.readers.alleles.patient import read_alleles  # loads scipy

    stated = None if (settings.normal or "").lower() == NO_NORMAL else settings.normal
    normals = list(dict.fromkeys(filter(None, [stated, *normal.split(", ")])))
    others = [name for name in of_counts.samples_seen if name not in (*counts.samples, *normals)]
    samples = Samples(counts.samples, normals, others)
    found = read_alleles(settings.alleles, samples, counts.loci, sex, reading)
    if stated is not None and of_counts.settings.normal is None and not found.has_normal:
        raise SifaError(
            f"--normal names {stated}, but neither the mutations nor the files of --alleles have "
            "that sample. Correct the name, or add the normal's file."
        )
    return ImportedAlleles(found.data, found.sex, found.tumours, reading)


def after_counting(folder: Workdir, sites: Sequence[Path], config: Config) -> InputSettings:
    """Count the reads of --bam, and give the settings with which to import what that wrote."""
    from sifa_cli.steps.count import count_into  # loads pysam and numba

    count_into(folder, sites, config)
    of_the_sites = dict.fromkeys(("format", "patient", "sheet", "encoding"))
    counted = {"normal": NO_NORMAL, "bams": (), "alleles": (str(folder.counted_alleles),)}
    return config.input.model_copy(update=of_the_sites | counted)


def store_alleles(workdir: Workdir, alleles: ImportedAlleles) -> None:
    reading = alleles.reading
    reading.tell(logger)
    write_data(workdir.alleles, alleles.data, alleles.samples, alleles.sex)
    found = {
        "left_out": dict(reading.left_out),
        "notes": list(dict.fromkeys(reading.notes)),
        "warnings": [{"code": one.code, "text": one.text} for one in reading.warnings],
    }
    write_record(workdir, "alleles", {}, [workdir.alleles], found)
