"""Deployments with one container per party, and what starts a party inside its container."""
