"""A real Dask scheduler and its workers, as processes that a test starts and ends."""

import os
import signal
import subprocess
import sys
from contextlib import suppress

import psutil

from support.commands import wait_until

_DASK = [sys.executable, "-m", "dask"]
_NO_DASHBOARD = ["--no-dashboard", "--dashboard-address=127.0.0.1:0"]


class DaskCluster:
    """A `prefix` is a command that runs the rest of the line elsewhere, such as in a network namespace."""

    def __init__(self, folder):
        self._folder, self._started, self.workers = folder, [], []
        self.scratch = folder / "scratch"
        """The workers' TMPDIR."""
        self.scratch.mkdir()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self._started:
            self.kill(process)

    def start_scheduler(self, host, port, prefix=()):
        self.address = f"tcp://{host}:{port}"
        self._start(prefix, "scheduler", f"--host={host}", f"--port={port}")

    def start_worker(self, host, *options, prefix=()):
        self.workers.append(self._start(prefix, "worker", self.address, f"--host={host}", "--nthreads=1", *options))

    def wait_for_workers(self):
        wait_until(lambda: (self._folder / "dask.log").read_text().count("Registered to") >= len(self.workers))

    def gridveil_processes(self):
        """The interpreters that the workers have started, and their agents."""
        found = []
        for worker in self.workers:
            with suppress(psutil.NoSuchProcess):
                children = psutil.Process(worker.pid).children(recursive=True)
                found += [child for child in children if "gridveil" in " ".join(child.cmdline())]
        return found

    @staticmethod
    def kill(process):
        """With its nanny, if it has one."""
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()

    def _start(self, prefix, *arguments):
        with (self._folder / "dask.log").open("a") as log:
            process = subprocess.Popen(
                [*prefix, *_DASK, *arguments, *_NO_DASHBOARD],
                stdout=log,
                stderr=log,
                cwd="/",
                env=os.environ | {"TMPDIR": str(self.scratch)},
                start_new_session=True,
            )
        self._started.append(process)
        return process
