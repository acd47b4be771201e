"""Forked child processes that cannot outlive their launcher."""

import ctypes
import json
import os
import select
import signal
import sys
import threading
import traceback
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import pairwise
from typing import ClassVar, Generic, NamedTuple, NoReturn, TypeVar

from gridveil.energy_io.errors import InputError
from gridveil.protocol.constants import Exit

Label = TypeVar("Label")

CRASHED = 1
_PR_SET_PDEATHSIG = 1
_LONGEST_NOTE = 3500
"""A write of up to 4096 bytes to a pipe is never mixed with another process's."""
_prctl = ctypes.CDLL(None).prctl if sys.platform == "linux" else None


class Note(NamedTuple):
    """Something that the launcher is told."""

    kind: str
    text: str


def cause_of(code: int) -> str:
    """An exit code as `Children.ended` gives it, in words."""
    return f"signal {-code}" if code < 0 else f"exit {code}"


class Children(Generic[Label]):
    """Use it only in a process that has solved nothing and opened no ZeroMQ context: neither survives a fork."""

    _reaped: ClassVar[dict[int, int]] = {}
    """Wait statuses by process id. Waiting yields any child of this process, so all instances share them."""

    def __init__(self) -> None:
        self.running: dict[int, Label] = {}
        self._notes, self._note_writer = os.pipe()
        self._lifeline, self._lifeline_holder = os.pipe()
        self._unread = b""

    def start(self, label: Label, work: Callable[[], int], keep: Iterable[int]) -> None:
        """The child keeps the descriptors in `keep`, and exits with what `work` returns."""
        sys.stdout.flush()
        launcher = os.getpid()
        # Held back until the child is listed in `running`, so that Ctrl-C cannot leave one behind.
        blocked = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT, signal.SIGTERM])
        try:
            pid = os.fork()
            if pid == 0:
                self._be_child(launcher, work, keep)
            self.running[pid] = label
        except OSError as error:
            raise InputError(f"cannot start another process ({error.strerror}). Use fewer, with --processes.") from None
        finally:
            signal.pthread_sigmask(signal.SIG_SETMASK, blocked)

    def note(self, kind: str, text: str = "") -> None:
        """Called in a child, to tell the launcher something."""
        while len(line := json.dumps([kind, text])) > _LONGEST_NOTE:
            text = text[: len(text) // 2]
        os.write(self._note_writer, f"{line}\n".encode())

    def notes(self, wait_s: float = 0) -> Iterator[Note]:
        """What the children have told since the last call. Waits this long for the first."""
        while select.select([self._notes], [], [], wait_s)[0]:
            *lines, self._unread = (self._unread + os.read(self._notes, 2**16)).split(b"\n")
            yield from (Note(*json.loads(line)) for line in lines)
            wait_s = 0

    def ended(self) -> list[tuple[Label, int]]:
        """The label and exit code of each child that has ended. A signal gives a negative code."""
        with suppress(ChildProcessError):
            while self.running and (waited := os.waitpid(-1, os.WNOHANG))[0]:
                self._reaped[waited[0]] = waited[1]
        own = [pid for pid in self._reaped if pid in self.running]
        return [(self.running.pop(pid), os.waitstatus_to_exitcode(self._reaped.pop(pid))) for pid in own]

    def kill_all(self) -> None:
        """Kill the children, and wait until they have ended."""
        self.ended()
        for pid in self.running:
            with suppress(ProcessLookupError):
                os.kill(pid, signal.SIGKILL)
        while self.running:
            with suppress(ChildProcessError):
                os.waitpid(self.running.popitem()[0], 0)

    def _be_child(self, launcher: int, work: Callable[[], int], keep: Iterable[int]) -> NoReturn:
        code = CRASHED
        try:
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            signal.signal(signal.SIGTERM, signal.SIG_DFL)
            signal.pthread_sigmask(signal.SIG_SETMASK, [])
            kept = sorted({2, self._note_writer, self._lifeline, *keep})
            for low, high in pairwise([*kept, os.sysconf("SC_OPEN_MAX")]):
                os.closerange(low + 1, high)
            # Standard output carries the launcher's result, which a user's print must not garble.
            os.dup2(2, 1)
            self._die_with(launcher)
            code = work()
        except InputError as error:
            self.note("error", str(error))
            code = Exit.INVALID
        except BaseException:
            traceback.print_exc()
        finally:
            sys.stdout.flush()
            os._exit(code)

    def _die_with(self, launcher: int) -> None:
        def await_end() -> None:
            os.read(self._lifeline, 1)
            os._exit(CRASHED)

        if _prctl:
            _prctl(_PR_SET_PDEATHSIG, int(signal.SIGKILL))
        else:
            threading.Thread(target=await_end, daemon=True).start()
        if os.getppid() != launcher:
            os._exit(CRASHED)
