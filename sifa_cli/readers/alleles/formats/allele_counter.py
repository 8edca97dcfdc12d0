"""alleleCounter's reads of each base. The file names neither its sample nor the alleles."""

import numpy as np

from sifa_cli.errors import SifaError
from sifa_cli.readers.alleles.table import CHROMOSOME, POSITION, READS, Table
from sifa_cli.readers.alleles.tracks import SnpTrack, Source, Track


def read_counts(table: Table, source: Source) -> list[Track]:
    if "barcode" in table.keys:
        raise SifaError(
            f"{table.path} has counts for each cell. Run alleleCounter without --is-10x."
        )
    alleles = ("allelea", "alleleb") if "countallelea" in table.keys else "acgt"
    counts = {f"count{allele}": READS for allele in alleles}
    rows = table.columns({"chr": CHROMOSOME, "pos": POSITION} | counts)
    reads = rows[list(counts)].to_numpy(np.float32)
    if not reads.any() and len(reads) > 1000 and "Y" not in rows["chr"].cat.categories:
        raise SifaError(
            f"{table.path} has no reads at any site. alleleCounter takes only proper pairs: for "
            "single-end reads, run it with -f 0. Check also the chr prefix of its loci."
        )
    return [SnpTrack(path=table.path, key=source.keys(rows["chr"], rows["pos"]), reads=reads)]
