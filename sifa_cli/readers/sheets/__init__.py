"""Finding and parsing a table, however it was saved."""
