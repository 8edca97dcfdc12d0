"""One reader for each tool whose files --alleles takes."""
