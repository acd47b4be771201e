"""Running agents, or whole runs, on the workers of a Dask cluster."""
