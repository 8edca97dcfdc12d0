"""Copy-number calls and purity, in the formats of their callers."""
