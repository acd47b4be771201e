"""Sweeps over sizes, methods and sharing modes, as tables and plots."""
