"""What a command prints, under --quiet and --json, and when it is interrupted."""

import argparse
import json
import os
import signal
import socket
import sys
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from gridveil.launch.terminal import complain, printable

INTERRUPTED = 130


def show(arguments: argparse.Namespace, lines: Iterable[str], as_json: object) -> None:
    """Print a command's outcome in the form that was asked for."""
    if arguments.json:
        print(json.dumps(as_json, indent=1))
    elif not arguments.quiet:
        print(printable("\n".join(lines)), flush=True)


def fail(arguments: argparse.Namespace, status: str, message: str) -> None:
    """For an ending that has no result to show."""
    complain(status, message)
    if arguments.json:
        show(arguments, [], {"status": status, "message": message})


def interrupted(arguments: argparse.Namespace) -> int:
    """Say that Ctrl-C ended the command, and give the exit code."""
    fail(arguments, "aborted", "interrupted.")
    return INTERRUPTED


@contextmanager
def ending_at_once_on_interrupt(arguments: argparse.Namespace) -> Iterator[None]:
    """For work that writes nothing: Ctrl-C ends the process even while a solver keeps the main thread in C."""

    def watch() -> None:
        while numbers := heard.recv(1):
            if signal.SIGINT in numbers:
                code = interrupted(arguments)
                sys.stdout.flush()
                os._exit(code)

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    heard, bell = socket.socketpair()
    bell.setblocking(False)
    earlier_bell = signal.set_wakeup_fd(bell.fileno())
    earlier_handler = signal.signal(signal.SIGINT, lambda *_: None)
    (watcher := threading.Thread(target=watch, daemon=True)).start()
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, earlier_handler)
        signal.set_wakeup_fd(earlier_bell)
        bell.close()
        watcher.join()
        heard.close()
