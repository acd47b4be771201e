"""One reader per table of an agent's file. Each returns one of the forms in `shapes`."""
