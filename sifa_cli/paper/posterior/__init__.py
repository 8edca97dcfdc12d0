"""From the draws to estimates and the free energy."""
