"""Copy number along the tree, and what it does to each mutation's copies."""
