"""Compiled forms of the default model, each tested against it."""
