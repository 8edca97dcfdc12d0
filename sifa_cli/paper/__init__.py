"""The SIFA paper's model and sampler, which the `paper` preset runs."""
