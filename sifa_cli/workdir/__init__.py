"""One patient's working directory: its file names, safe writing, records and formats."""
