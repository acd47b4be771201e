"""Synthetic scenarios and sample files."""
