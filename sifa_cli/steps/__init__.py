"""One function per step: read the working directory, compute, write."""
