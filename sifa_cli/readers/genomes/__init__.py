"""Genome builds, the reference sequence, and the spelling of alleles."""
