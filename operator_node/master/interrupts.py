"""Ctrl-C during a long solve. Python handles a signal only while Python code runs, so HiGHS must call back."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any


@contextmanager
def interruptible(highs: Any) -> Iterator[None]:
    """Ctrl-C stops HiGHS within this block, and then reaches the handler that was there before."""
    handler = signal.getsignal(signal.SIGINT)
    if threading.current_thread() is not threading.main_thread() or not callable(handler):
        yield
        return
    heard = threading.Event()

    def poll(event: Any) -> None:
        event.interrupt(heard.is_set())

    hooks = (highs.cbMipInterrupt, highs.cbSimplexInterrupt)
    # HiGHS swallows an exception that is raised in a callback, so the signal is noted and raised again afterwards.
    signal.signal(signal.SIGINT, lambda *_: heard.set())
    for hook in hooks:
        hook.subscribe(poll)
    try:
        yield
    finally:
        for hook in hooks:
            hook.unsubscribe(poll)
        signal.signal(signal.SIGINT, handler)
        if heard.is_set():
            signal.raise_signal(signal.SIGINT)
