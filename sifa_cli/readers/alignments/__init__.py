"""BAM and CRAM, and the sites to count in them."""
