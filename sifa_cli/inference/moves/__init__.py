"""The steps of the sampler, one to a file. `sweep.py` lists them."""
