"""A household's answers to the operator's questions, before any mask."""
