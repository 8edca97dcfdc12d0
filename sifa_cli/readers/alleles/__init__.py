"""The files of --alleles: germline SNP counts and binned depth."""
