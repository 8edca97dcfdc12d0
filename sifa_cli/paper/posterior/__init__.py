"""Relabelling, estimates, free energy and diagnostics."""
