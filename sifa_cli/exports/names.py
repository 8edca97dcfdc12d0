"""The formats of `sifa export`, kept apart from their writers so that `--help` stays quick."""

FORMATS = ("newick", "pyclone-vi", "smc-het", "fishplot", "clonevol", "timescape", "vcf", "arviz")
