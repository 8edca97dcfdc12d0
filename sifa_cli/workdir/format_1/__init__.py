"""Reading the runs of format 1, which hold the sampler's raw draws and no finished fit."""
