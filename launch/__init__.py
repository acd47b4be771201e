"""Starting parties: as local processes, in memory, as one central model, or in containers."""

ONE_THREAD_EACH = {f"{library}_NUM_THREADS": "1" for library in ("OPENBLAS", "OMP", "MKL")}
"""For the environment, before NumPy loads: a thousand agents must not each start a pool of BLAS threads."""
