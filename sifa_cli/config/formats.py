"""The names of the input formats, apart from the settings so that --help need not load those."""

from typing import Literal, get_args

Format = Literal[
    "counts", "vcf", "maf", "pyclone-vi", "pyclone", "pairtree", "phylowgs", "conipher", "wide",
    "per-sample", "rdata",
]  # fmt: skip
FORMATS: tuple[str, ...] = get_args(Format)
