"""Whether this machine can hold a run, checked before anything starts."""

import os
import resource

from gridveil.energy_io.errors import InputError

_SPARE_FILES = 64
_THREADS_PER_PROCESS = 4
_BYTES_PER_PROCESS = 8 * 2**20
_BYTES_PER_LINK = 160 * 2**10
_FEWER_PROCESSES = "host the agents in fewer processes with --processes"


def reserve_files(needed: int, way_out: str = "") -> None:
    """Raise the limit on open files, or raise InputError with `way_out` added to its advice."""
    _raise_limit(resource.RLIMIT_NOFILE, needed + _SPARE_FILES, "open files", "-n", way_out)


def reserve_for_run(processes: int, peers_each: int) -> None:
    """Raises InputError if files, threads or memory fall short.

    A link costs its sender two descriptors and its receiver one. The operator has one per process.
    """
    reserve_files(max(processes, 3 * peers_each), f", or {_FEWER_PROCESSES}")
    if os.geteuid() != 0:
        threads = _THREADS_PER_PROCESS * (processes + 2)
        _raise_limit(resource.RLIMIT_NPROC, threads, "processes and threads", "-u", f", or {_FEWER_PROCESSES}")
    needed = processes * (_BYTES_PER_PROCESS + peers_each * _BYTES_PER_LINK)
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    if needed > memory:
        raise InputError(
            f"{processes} processes and {processes * peers_each} links need about {needed / 2**30:.0f} GiB, "
            f"and this machine has {memory / 2**30:.0f}. Use fewer neighbours, or {_FEWER_PROCESSES}."
        )


def _raise_limit(kind: int, needed: int, what: str, flag: str, way_out: str) -> None:
    soft, hard = resource.getrlimit(kind)
    if hard != resource.RLIM_INFINITY and hard < needed:
        raise InputError(
            f"this run needs {needed} {what}, and the hard limit is {hard}. Raise it (ulimit {flag} {needed}){way_out}."
        )
    # Twice the need leaves room for connections that are closing while their replacements open.
    wanted = 2 * needed if hard == resource.RLIM_INFINITY else min(2 * needed, hard)
    if soft != resource.RLIM_INFINITY and soft < wanted:
        resource.setrlimit(kind, (wanted, hard))
