"""The finished answer, which the report and the exports both read."""
