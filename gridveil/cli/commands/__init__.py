"""One module per command. Each imports its work inside `main`, so that `--help` answers at once."""
