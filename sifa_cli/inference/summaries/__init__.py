"""From the draws of the default model to the `Fit` that is stored."""
