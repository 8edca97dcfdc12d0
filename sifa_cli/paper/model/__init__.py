"""The likelihood and the priors (section 2.2 of the paper)."""
