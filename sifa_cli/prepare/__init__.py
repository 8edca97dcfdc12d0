"""Segmentation and quality control."""
