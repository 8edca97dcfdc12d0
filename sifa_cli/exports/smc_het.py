"""The answers of the SMC-Het (DREAM) challenge, which describe one sample each."""

import logging
import re
from collections.abc import Iterable
from pathlib import Path

from sifa_cli.exports.clusters import cluster_numbers, clustered_loci, parent_cluster
from sifa_cli.results.patient import Patient
from sifa_cli.workdir.files import write_table, write_text

logger = logging.getLogger(__name__)

MOST_CLUSTERS_SCORED = 10


def write_smc_het(patient: Patient, folder: Path) -> list[Path]:
    folder /= "smc-het"
    numbers = cluster_numbers(patient)
    if len(numbers) > MOST_CLUSTERS_SCORED:
        logger.warning(
            "The SMC-Het scorer refuses a 1C file with more than %d clusters, and these have %d.",
            *(MOST_CLUSTERS_SCORED, len(numbers)),
        )
    cellularity = patient.by_clone("cellularity")
    loci = patient.loci.loc[clustered_loci(patient), ["mutation_id", "clone"]]
    shared = {
        "1B": _lines([len(numbers)]),
        "2A": _lines(numbers[clone] for clone in loci["clone"]),
        "3A": _lines(
            f"{number}\t{parent_cluster(patient, numbers, clone)}"
            for clone, number in numbers.items()
        ),
    }
    written = []
    for column, sample in enumerate(patient.samples):
        own = {
            "1A": _lines([f"{patient.purity[column]:.6f}"]),
            "1C": _lines(
                f"{number}\t{patient.n_mutations[clone]}\t{cellularity[clone - 1, column]:.6f}"
                for clone, number in numbers.items()
            ),
        }
        # The number keeps apart names that differ only in case or in what a path cannot hold.
        name = f"{column + 1}_" + re.sub(r"[^\w-]", "_", sample)[:50]
        for answer, text in sorted((shared | own).items()):
            written.append(folder / name / f"{answer}.txt")
            write_text(written[-1], text)
    written.append(folder / "mutations.tsv")
    write_table(written[-1], loci.assign(cluster=loci["clone"].map(numbers)))
    _remove_other_samples(folder, written)
    return written


def _lines(lines: Iterable[object]) -> str:
    return "".join(f"{line}\n" for line in lines)


def _remove_other_samples(folder: Path, written: list[Path]) -> None:
    for path in set(folder.glob("[0-9]*_*/[123][ABC].txt")) - set(written):
        if path.stem in ("1A", "1B", "1C", "2A", "3A"):
            path.unlink()
            if not any(path.parent.iterdir()):
                path.parent.rmdir()
