"""Starting points for the chains."""
