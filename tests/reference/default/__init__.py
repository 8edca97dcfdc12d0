"""The default model written out slowly and plainly, to hold the compiled code against.

`clones` takes only stated constants from the package. `patients` makes up tiny patients
in the package's own types, and `compare` weighs averages in Monte Carlo standard errors.
"""
