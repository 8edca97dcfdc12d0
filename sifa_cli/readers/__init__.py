"""One module per input format, each giving the same counts object."""
