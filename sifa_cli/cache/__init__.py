"""The cache of compiled kernels, safe for read-only installs, clusters and upgrades."""
