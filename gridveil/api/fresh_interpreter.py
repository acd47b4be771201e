"""A run on processes, forked from a fresh interpreter. The caller thus needs no main guard, and may have threads."""

import json
import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from gridveil.energy_io.errors import InputError
from gridveil.launch import ONE_THREAD_EACH
from gridveil.launch.job import Job
from gridveil.protocol.constants import Exit

_WARNING = "warning: "
_PROGRAM = f"import sys; sys.path.append(sys.argv[1]); from {__name__} import serve; sys.exit(serve())"


def run_job(job: Job, warn: Callable[[str], None]) -> None:
    """Returns once the job's folder holds a result. Raises InputError, or RuntimeError if the operator is lost."""
    # -P keeps the user's own modules from hiding ours. The argument finds a gridveil that is not installed.
    command = [sys.executable, "-P", "-c", _PROGRAM, str(Path(__file__).parents[2])]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=pipe, env=os.environ | ONE_THREAD_EACH) as launcher:
        try:
            printed, logged = (each.decode(errors="replace") for each in launcher.communicate(pickle.dumps(job)))
        except BaseException:
            launcher.terminate()
            launcher.communicate()
            raise
    if launcher.returncode not in (Exit.DONE, Exit.INVALID, Exit.ABORTED):
        raise RuntimeError(f"gridveil ended with exit {launcher.returncode}:\n{logged}")
    if launcher.returncode == Exit.INVALID:
        raise InputError(json.loads(printed))
    if launcher.returncode == Exit.ABORTED:
        raise RuntimeError(f"{json.loads(printed)}\n{logged}")
    for line in logged.splitlines():
        if line.startswith(_WARNING):
            warn(line.removeprefix(_WARNING))


def serve() -> int:
    """The other side: runs the job on standard input. If it leaves no result, standard output says why."""
    from gridveil.launch.local import LocalRun, OperatorLost

    try:
        LocalRun(pickle.load(sys.stdin.buffer)).run()
    except (InputError, OperatorLost) as error:
        print(json.dumps(str(error)))
        return Exit.INVALID if isinstance(error, InputError) else Exit.ABORTED
    return Exit.DONE
