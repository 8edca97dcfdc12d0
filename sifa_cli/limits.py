"""Sizes beyond which input is refused, before anything is allocated for it."""

MAX_LOCI = 2_000_000
MAX_SAMPLES = 200
MAX_CELLS = 20_000_000  # loci times samples
MAX_K = 250
MAX_READS = 10_000_000  # in one cell; float32 holds every whole number up to here
MAX_ALLELE_ROWS = 30_000_000  # in one file of --alleles
MAX_ALLELE_CELLS = 200_000_000  # rows times samples, in all of them
