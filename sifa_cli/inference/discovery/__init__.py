"""The search as a whole, which also settles copy number, noise and what is no clone."""
