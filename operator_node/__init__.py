"""The operator: its assets, the master problem, the methods, and its process."""
