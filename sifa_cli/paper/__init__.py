"""The model of the SIFA paper, and its sampler: what the `paper` preset runs."""
