"""The report's figures, each drawn on a sheet as wide as two journal columns."""
