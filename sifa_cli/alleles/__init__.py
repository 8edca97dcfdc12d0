"""From germline SNP counts and binned depth to segments, and what each says of copy number."""
