"""The functions that Dask runs in a worker. They only start, call and end an interpreter beside it."""

import asyncio
import threading
from contextlib import closing
from typing import Any

from gridveil import __version__
from gridveil.launch.cluster.interpreter import Interpreter

_interpreters: dict[str, Interpreter] = {}
"""By the token of the run that opened each."""


def describe(dask_worker: Any) -> tuple[str, str]:
    """This worker's version of gridveil, and the IP address on which it listens."""
    return __version__, dask_worker.ip


def open_interpreter(token: str, lease_s: float) -> None:
    """Start an interpreter for the calls with this token."""
    interpreter = _interpreters[token] = Interpreter(lease_s)

    def forget_when_ended() -> None:
        interpreter.process.wait()
        _interpreters.pop(token, None)

    threading.Thread(target=forget_when_ended, daemon=True).start()


async def call_interpreter(token: str, request: bytes) -> bytes:
    """Waits in a thread, so that the worker goes on answering its scheduler."""
    return await asyncio.to_thread(_interpreters[token].call, request)


async def close_interpreter(token: str) -> None:
    """Returns when the interpreter has ended, and all that it started."""
    if interpreter := _interpreters.pop(token, None):
        await asyncio.to_thread(interpreter.close)


def call_in_new_interpreter(*requests: bytes) -> bytes:
    """A Dask task: gives the reply to the last request."""
    with closing(Interpreter()) as interpreter:
        return [interpreter.call(request) for request in requests][-1]
