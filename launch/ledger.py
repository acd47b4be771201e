"""Where forked parties count and trace their messages, so that nothing is lost when one is killed."""

import fcntl
import mmap
import os
import tempfile
from functools import partial

from gridveil.protocol.trace import record_message, whole_records
from gridveil.protocol.traffic import REPORT_BYTES, Traffic

_READ_BYTES = 2**26


class Ledger:
    """Made before forking. The counts are in shared memory, where a restarted party carries on with its own."""

    def __init__(self, parties: int, traced: bool) -> None:
        memory = memoryview(mmap.mmap(-1, parties * REPORT_BYTES))
        self._counts = [memory[first : first + REPORT_BYTES] for first in range(0, len(memory), REPORT_BYTES)]
        self._trace = tempfile.TemporaryFile(buffering=0) if traced else None  # noqa: SIM115
        self._bytes_read = 0
        self.descriptors = [self._trace.fileno()] if self._trace else []
        """What a child must keep open."""
        for descriptor in self.descriptors:
            fcntl.fcntl(descriptor, fcntl.F_SETFL, os.O_APPEND)

    def traffic(self, party: int) -> Traffic:
        """For that party's process to count in."""
        return Traffic(self._counts[party], partial(record_message, self._trace.fileno()) if self._trace else None)

    def report(self) -> bytes:
        """The counts of all parties so far, as `Traffic.report` gives them."""
        return Traffic.total(Traffic(counts).report() for counts in self._counts).report()

    def new_trace_records(self) -> bytes:
        """Those that were written since the last call."""
        parts = []
        while self._trace and (part := whole_records(os.pread(self._trace.fileno(), _READ_BYTES, self._bytes_read))):
            parts.append(part)
            self._bytes_read += len(part)
        return b"".join(parts)

    def close(self) -> None:
        """Remove the trace's temporary file."""
        if self._trace:
            self._trace.close()
