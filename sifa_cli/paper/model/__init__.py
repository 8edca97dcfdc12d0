"""Trees, states, priors and likelihood tables."""
