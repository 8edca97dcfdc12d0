"""A caller's solution: its purity and ploidy, whether it failed, and its subclonal shares."""
