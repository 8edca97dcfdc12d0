"""The simulator and the accuracy metrics."""
