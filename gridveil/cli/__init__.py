"""The `gridveil` command line."""
