"""Clusters on a tree: its score, the moves on it, and the fractions given it."""
