"""Finding a table in a file, and reading its cells as numbers, units and dates."""
