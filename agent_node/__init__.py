"""A household: its devices, its answers to the operator, and its process."""
