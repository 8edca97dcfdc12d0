"""Putting one patient together: the matched normal, germline loci, and the matrices."""
