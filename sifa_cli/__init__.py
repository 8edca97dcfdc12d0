"""Tumour subclones, their tree and their copy-number changes, from read counts."""

__version__ = "0.3.0"
