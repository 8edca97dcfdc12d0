"""Purity, ploidy and clones from depth and BAF alone, for a patient with no somatic mutations."""
