"""Reaching a Dask scheduler and its workers."""

import asyncio
import logging
from collections.abc import Callable
from concurrent.futures import CancelledError
from typing import Any

from gridveil import __version__
from gridveil.energy_io.errors import InputError
from gridveil.launch.cluster import on_worker

_CONNECT_S = 10.0
_ROLL_CALL_S = 1.0
_SAME_RELEASE = f"Install gridveil {__version__} wherever a worker runs."


class WorkerLost(Exception):
    """A call to a worker failed, or got no reply."""


def connect(address: str, wait_s: float) -> tuple[Any, dict[str, str]]:
    """A Dask client, and the IP address of each worker. Waits this long for a first worker. Raises InputError."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask. In the gridveil folder, run pip install ".[cluster]".') from None
    # Each fault that Dask would log with a traceback is reported here in one line.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=min(wait_s, _CONNECT_S), set_as_default=False)
    except (OSError, ValueError, RuntimeError, TypeError) as error:
        raise InputError(
            f"--scheduler {address} cannot be reached ({error}). Give the address that `dask scheduler` prints."
        ) from None
    try:
        return client, _find_workers(client, address, wait_s)
    except BaseException:
        client.close()
        raise


def run_on(client: Any, worker: str, timeout_s: float, function: Callable[..., object], *arguments: object) -> Any:
    """Call a function in one worker's process. Raises WorkerLost."""

    async def call_while_listed() -> Any:
        """Dask would go on trying to reach a worker that its scheduler knows to be gone."""
        call = asyncio.ensure_future(client.run(function, *arguments, workers=[worker]))
        try:
            while not call.done():
                await asyncio.wait([call], timeout=_ROLL_CALL_S)
                if not call.done() and worker not in await client.nthreads():
                    raise ConnectionError
            return call.result()[worker]
        finally:
            call.cancel()

    try:
        return client.sync(call_while_listed, callback_timeout=timeout_s)
    # Dask passes on whatever went wrong on the way or in the worker, of any type.
    except (Exception, CancelledError) as error:
        raise WorkerLost(f"it stopped answering ({type(error).__name__}). Check the worker's log.") from None


def _find_workers(client: Any, address: str, wait_s: float) -> dict[str, str]:
    try:
        client.wait_for_workers(1, timeout=wait_s)
    except OSError:
        raise InputError(
            f"--scheduler {address} had no worker within {wait_s:g} s. Start `dask worker`, or raise --timeout."
        ) from None
    try:
        replies = client.run(on_worker.describe, on_error="return", callback_timeout=max(wait_s, _CONNECT_S))
    except OSError:
        raise InputError(f"--scheduler {address} has a worker that does not answer. Stop it, and run again.") from None
    for worker, reply in replies.items():
        if isinstance(reply, Exception):
            raise InputError(f"the Dask worker {worker} cannot run gridveil ({reply}). {_SAME_RELEASE}")
        if reply[0] != __version__:
            raise InputError(f"the Dask worker {worker} has gridveil {reply[0]}. {_SAME_RELEASE}")
    return {worker: f"[{ip}]" if ":" in ip else ip for worker, (_, ip) in sorted(replies.items())}
