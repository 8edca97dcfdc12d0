"""Tables of read counts, one module for each layout."""
