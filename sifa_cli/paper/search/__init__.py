"""The search for the highest mode of the posterior, at which the chains start."""
