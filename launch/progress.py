"""A run's progress on standard error: one live line on a terminal, plain lines elsewhere."""

import math
import shutil
import sys
import threading
import time

from gridveil.operator_node.options import Progress, relative_gap

_LIVE_EVERY_S = 0.1
_PLAIN_EVERY_S = 2.0
_FIRST_LINES = 12
"""A log gets this many lines as they come, and later ones at intervals."""
_QUICK_START_S = 5.0
_FEW_AGENTS = 50
"""A log hears of the start of fewer agents only if it is slow, so that bad input gives one line and no more."""
_LIVE_REPEAT_S = 0.5
_PLAIN_REPEAT_S = 10.0


class ProgressLine:
    """Each line ends with the time since `started`, a moment on the monotonic clock (by default, now).

    `joining` and `show` start a thread that repeats the line while nothing else happens: fork before calling them.
    """

    def __init__(self, quiet: bool, started: float | None = None) -> None:
        self._quiet, self._live = quiet, sys.stderr.isatty()
        self._started = time.monotonic() if started is None else started
        self._text, self._held_back, self._shown, self._count = "", False, -math.inf, 0
        self._lock, self._closed = threading.Lock(), threading.Event()
        self._clock: threading.Thread | None = None

    def joining(self, joined: int, ready: int, total: int) -> None:
        """Start-up: how many agents have reached the operator, and how many have read their files."""
        if total < _FEW_AGENTS and not self._live and self._clock is None:
            self._shown = max(self._shown, self._started + _QUICK_START_S - _PLAIN_EVERY_S)
        self._update(f"starting: {joined:,} of {total:,} agents joined, {ready:,} ready", eager=False)
        self._keep_time()

    def show(self, progress: Progress) -> None:
        """The search: its round, and as much as is known of the cost and the gap."""
        lower, upper, known = progress.lower_bound, progress.upper_bound, []
        if upper is not None:
            known.append(f"best cost {upper:.8g}")
        if lower is not None:
            known.append(f"lower bound {lower:.8g}" if upper is None else f"gap {relative_gap(upper, lower):.1e}")
        self.say(f"round {progress.round}: {', '.join(known) or 'no bounds yet'}")
        self._keep_time()

    def say(self, text: str) -> None:
        """Any other news."""
        self._update(text, eager=self._count < _FIRST_LINES)

    def close(self) -> None:
        """Wipe the live line. Nothing is printed after this."""
        with self._lock:
            if self._live and self._count and not self._quiet:
                print("\r\x1b[K", end="", file=sys.stderr, flush=True)
            self._quiet = True
        self._closed.set()

    def _update(self, text: str, eager: bool) -> None:
        with self._lock:
            self._text, self._held_back = text, True
            self._print_if_due(eager)

    def _keep_time(self) -> None:
        if self._clock is None and not self._quiet:
            self._clock = threading.Thread(target=self._repeat, daemon=True)
            self._clock.start()

    def _repeat(self) -> None:
        while not self._closed.wait(_LIVE_REPEAT_S):
            with self._lock:
                self._print_if_due(eager=False)

    def _print_if_due(self, eager: bool) -> None:
        now = time.monotonic()
        news_s, repeat_s = (_LIVE_EVERY_S, _LIVE_REPEAT_S) if self._live else (_PLAIN_EVERY_S, _PLAIN_REPEAT_S)
        if self._quiet or not (eager or now - self._shown >= (news_s if self._held_back else repeat_s)):
            return
        self._held_back, self._shown, self._count = False, now, self._count + 1
        text = f"{self._text} ({now - self._started:.1f} s)"
        line = f"\r{text[: shutil.get_terminal_size().columns - 1]}\x1b[K" if self._live else f"{text}\n"
        print(line, end="", file=sys.stderr, flush=True)
