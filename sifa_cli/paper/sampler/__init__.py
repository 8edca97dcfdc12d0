"""The moves, the mode search, tempering and the run loop."""
