"""Compiled forms of the model, each tested against it. Only these use the vector type."""
