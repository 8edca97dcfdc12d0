"""Fitting the default model: the search for clones, and the chains over trees."""
