"""Deployments with one container per party, and the programs that start those containers."""
