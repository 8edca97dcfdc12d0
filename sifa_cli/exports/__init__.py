"""Files for downstream tools."""
