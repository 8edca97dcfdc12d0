"""The moves of the Markov chain (section 2.3), one to a file, and the sweep that makes them."""
