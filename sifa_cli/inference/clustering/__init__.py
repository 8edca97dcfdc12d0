"""The loci in clusters, before any tree: their score, and merging and splitting them."""
