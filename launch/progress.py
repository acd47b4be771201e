"""A run's progress on standard error: one live line on a terminal, plain lines elsewhere."""

import shutil
import sys
import time

from gridveil.operator_node.options import Progress

_LIVE_EVERY_S = 0.1
_PLAIN_EVERY_S = 2.0
_FIRST_LINES = 12


class ProgressLine:
    def __init__(self, quiet: bool) -> None:
        self._quiet, self._live = quiet, sys.stderr.isatty()
        self._shown, self._count = -float("inf"), 0

    def show(self, progress: Progress) -> None:
        lower, upper = (
            "-" if bound is None else f"{bound:.8g}" for bound in (progress.lower_bound, progress.upper_bound)
        )
        self.say(f"round {progress.round}: lower bound {lower}, best cost {upper}, cuts {progress.cuts}")

    def say(self, text: str) -> None:
        now = time.monotonic()
        due = now - self._shown >= (_LIVE_EVERY_S if self._live else _PLAIN_EVERY_S)
        if self._quiet or not (due or self._count < _FIRST_LINES):
            return
        self._shown, self._count = now, self._count + 1
        line = f"\r{text[: shutil.get_terminal_size().columns - 1]}\x1b[K" if self._live else f"{text}\n"
        print(line, end="", file=sys.stderr, flush=True)

    def close(self) -> None:
        if self._live and self._count and not self._quiet:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
        self._quiet = True
