"""Whole runs as tasks on a Dask cluster, for `measure`."""

import os
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from typing import Any, TypeVar

from gridveil.energy_io.errors import InputError
from gridveil.launch.cluster import on_worker
from gridveil.launch.cluster.connection import connect
from gridveil.launch.cluster.interpreter import request_for, result_of
from gridveil.protocol.constants import DEFAULT_TIMEOUT_S

Item = TypeVar("Item")
Result = TypeVar("Result")


def spread(address: str, function: Callable[[Item], Result], items: Iterable[Item]) -> Iterator[Result]:
    """Yield function(item) for each item in order. Each call has a fresh interpreter on some worker.

    Dask repeats elsewhere a call whose worker is lost. Raises InputError.
    """
    client, _ = connect(address, DEFAULT_TIMEOUT_S)
    with client:
        requests = ((request_for(_Task), request_for("run", function, item)) for item in items)
        futures = [client.submit(on_worker.call_in_new_interpreter, *pair, pure=False) for pair in requests]
        for future in futures:
            try:
                reply = future.result()
            # Dask passes on whatever went wrong on the way or in the worker, of any type.
            except Exception as error:
                raise InputError(f"--scheduler {address} lost a run ({error!r}). Check the workers' logs.") from None
            yield result_of(reply)


class _Task:
    """A long call is interrupted when its worker goes away, which closes this process's standard input."""

    def __init__(self) -> None:
        self._running = False
        threading.Thread(target=self._interrupt_without_worker, daemon=True).start()

    def run(self, function: Callable[[Any], Any], item: Any) -> Any:
        self._running = True
        try:
            return function(item)
        finally:
            self._running = False

    def close(self) -> None:
        """Nothing is left to release."""

    def _interrupt_without_worker(self) -> None:
        os.read(0, 1)
        if self._running:
            os.kill(os.getpid(), signal.SIGTERM)
