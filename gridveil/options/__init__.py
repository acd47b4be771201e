"""The options of a run, shared by the command line, the Python interface and deployments."""
