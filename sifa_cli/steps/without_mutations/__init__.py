"""The steps for a patient who has SNP counts and depth, but no somatic mutations."""
