"""The paper's model written out slowly and plainly, to hold the compiled code against.

`trees`, `depth`, `priors` and `model` take only stated constants from the package. `adapter`
translates the package's indices, and `compare` weighs a chain's averages against the reference's.
"""
