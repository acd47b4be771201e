"""What the operator can learn from a scenario. Reads every file, so nothing here is private."""
