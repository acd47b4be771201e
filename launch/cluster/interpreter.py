"""A fresh Python process that a Dask worker starts and calls into.

A worker has threads, so it must not fork. This process may. It builds one object, serves calls to its methods, and
closes it when the worker goes away or the calls stop.
"""

import os
import pickle
import signal
import subprocess
import sys
import traceback
from contextlib import closing, suppress
from multiprocessing.connection import Connection, Pipe
from typing import Any

from gridveil.energy_io.errors import InputError
from gridveil.launch import ONE_THREAD_EACH


class Interpreter:
    """The worker's end. It passes requests and replies on as bytes, and so imports nothing that they name."""

    def __init__(self, lease_s: float | None = None) -> None:
        """`lease_s`: the process ends by itself after so long without a call."""
        self._connection, far_end = Pipe()
        command = [sys.executable, "-P", "-m", __name__, str(far_end.fileno()), *([str(lease_s)] if lease_s else [])]
        # In a session of its own it outlives a signal to the worker's group, for long enough to clean up.
        with far_end:
            self.process = subprocess.Popen(
                command,
                stdin=subprocess.PIPE,
                pass_fds=[far_end.fileno()],
                env=os.environ | ONE_THREAD_EACH,
                start_new_session=True,
            )

    def call(self, request: bytes) -> bytes:
        """Raises EOFError or OSError if the process has ended."""
        self._connection.send_bytes(request)
        return self._connection.recv_bytes()

    def close(self) -> None:
        """Have the process clean up and end, and wait for that."""
        self._connection.close()
        self.process.communicate()


def request_for(target: type | str, *arguments: object) -> bytes:
    """The first request names the class to build. Each later one names a method."""
    return pickle.dumps((target, arguments))


def result_of(reply: bytes) -> Any:
    """What the call returned. Raises the InputError that it raised, or a RuntimeError for any other exception."""
    result = pickle.loads(reply)
    if isinstance(result, Exception):
        raise result
    return result


def _serve(connection: Connection, lease_s: float | None) -> None:
    kind, arguments = connection.recv()
    with closing(kind(*arguments)) as served:
        connection.send(None)
        while connection.poll(lease_s):
            method, arguments = connection.recv()
            try:
                result = getattr(served, method)(*arguments)
            except InputError as error:
                result = InputError(str(error))
            except Exception:
                result = RuntimeError(traceback.format_exc())
            connection.send(result)


if __name__ == "__main__":
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(EOFError, ConnectionError, KeyboardInterrupt):
        _serve(Connection(int(sys.argv[1])), float(sys.argv[2]) if sys.argv[2:] else None)
