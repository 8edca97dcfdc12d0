"""The default model: reads, genotypes, priors and the likelihood."""
