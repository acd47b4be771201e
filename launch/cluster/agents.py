"""The agents of a run, on the workers of a Dask cluster.

Dask carries their files, their public keys, the roster and their counts. Shares and sigmas never pass through it.
"""

import ipaddress
import queue
import secrets
import threading
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from contextlib import suppress
from typing import Any

from gridveil.energy_io.errors import InputError
from gridveil.launch.agent_processes import Group, HostOptions, Sent, split_evenly
from gridveil.launch.children import Note
from gridveil.launch.cluster import on_worker
from gridveil.launch.cluster.agent_server import AgentServer
from gridveil.launch.cluster.connection import WorkerLost, connect, run_on
from gridveil.launch.cluster.interpreter import request_for, result_of
from gridveil.launch.cluster.shipping import Files, unpack_files
from gridveil.launch.deploy.bundle import pack_files
from gridveil.protocol.addresses import own_host_towards
from gridveil.protocol.roster import Entry, Roster

_POLL_S = 0.2
_SHORTEST_CALL_TIMEOUT_S = 20.0
"""A first call starts Python on the worker, which can take longer than a short --timeout."""


class ClusterAgents:
    """`Agents` spread evenly over the workers that the cluster has at the start."""

    def __init__(self, address: str, groups: Sequence[Group], options: HostOptions) -> None:
        self._address, self._groups, self._options = address, groups, options
        self._notes: queue.SimpleQueue[Note] = queue.SimpleQueue()
        self._workers: list[_Worker] = []
        self._client: Any = None

    def prepare(self) -> tuple[list[Entry], str]:
        """Ship the files, and have keys made and ports opened. Gives the entries, and this machine's host."""
        sources = {name: seat.file for group in self._groups for name, seat in group.items()}
        # The cluster's owner can read every file in any case, so a file that agents share needs no warning.
        files = pack_files(sources, warn=lambda _: None)
        self._client, hosts = connect(self._address, self._options.timeout_s)
        parts = split_evenly(self._groups, min(len(hosts), len(self._groups)))
        used = dict(list(hosts.items())[: len(parts)])
        own_host = _own_host(list(used.values()))
        for (address, host), groups in zip(used.items(), parts, strict=True):
            self._workers.append(worker := _Worker(self._client, address, groups, self._options, self._notes.put))
            worker.begin({name: files[name] for group in groups for name in group}, host)
        return [entry for worker in self._workers for entry in worker.entries.result()], own_host

    def start(self, roster: Roster) -> None:
        """Start the processes."""
        for worker in self._workers:
            worker.roster = roster

    def poll(self) -> list[Note]:
        """The news from all workers."""
        return [self._notes.get() for _ in range(self._notes.qsize())]

    def stop(self, finished: bool) -> list[Sent]:
        """End every process, and if the run finished, bring back the agents' files."""
        for worker in self._workers:
            worker.stop(finished)
        for worker in self._workers:
            worker.join()
        if self._client:
            self._client.close()
        folders = {name: seat.folder for group in self._groups for name, seat in group.items()}
        for worker in self._workers:
            for name, files in worker.files.items():
                unpack_files(files, folders[name])
        return [Sent(worker.report, b"".join(worker.trace_records)) for worker in self._workers]


class _Worker:
    """Talks to one worker's AgentServer from a thread, so that a worker which hangs holds up no other."""

    def __init__(
        self, client: Any, address: str, groups: Sequence[Group], options: HostOptions, tell: Callable[[Note], None]
    ) -> None:
        self._client, self._address, self._groups, self._options, self._tell = client, address, groups, options, tell
        self._token, self._timeout_s = secrets.token_hex(), max(options.timeout_s, _SHORTEST_CALL_TIMEOUT_S)
        self._stopped, self._finished = threading.Event(), False
        self.entries: Future[list[Entry]] = Future()
        self.roster: Roster | None = None
        self.report = Sent().report
        self.trace_records: list[bytes] = []
        self.files: dict[str, Files] = {}

    def begin(self, files: Mapping[str, Files], host: str) -> None:
        self._thread = threading.Thread(target=self._attend, args=(files, host), daemon=True)
        self._thread.start()

    def stop(self, finished: bool) -> None:
        self._finished = finished
        self._stopped.set()

    def join(self) -> None:
        self._thread.join()

    def _attend(self, files: Mapping[str, Files], host: str) -> None:
        try:
            self._run(on_worker.open_interpreter, 2 * self._timeout_s)
            self._call(AgentServer)
            self.entries.set_result(self._call("prepare", self._groups, files, self._options, host))
            self._follow_run()
        except (InputError, RuntimeError, WorkerLost) as error:
            self._report_failure(error)
            if isinstance(error, WorkerLost):
                return
        with suppress(WorkerLost):
            self._run(on_worker.close_interpreter)

    def _follow_run(self) -> None:
        started = False
        while not self._stopped.wait(_POLL_S):
            if self.roster and not started:
                self._call("start", self.roster)
                started = True
            self._poll()
        if self._finished:
            self._poll()
            sent, self.files = self._call("finish")
            self._keep(sent)

    def _poll(self) -> None:
        notes, sent = self._call("poll")
        self._keep(sent)
        for note in notes:
            self._tell(note)

    def _keep(self, sent: Sent) -> None:
        self.report = sent.report
        self.trace_records.append(sent.trace_records)

    def _report_failure(self, error: Exception) -> None:
        names = [name for group in self._groups for name in group]
        hosted = f"agent {names[0]}" if len(names) == 1 else f"agents {names[0]} to {names[-1]}"
        lost = f"the Dask worker {self._address} was lost, with {hosted}"
        failed = f"on the Dask worker {self._address}: {error}"
        if not self.entries.done():
            self.entries.set_exception(InputError(failed))
        self._tell(Note("lost", lost) if isinstance(error, WorkerLost) else Note("error", failed))
        self._tell(Note("files lost", lost))

    def _call(self, target: type | str, *arguments: object) -> Any:
        return result_of(self._run(on_worker.call_interpreter, request_for(target, *arguments)))

    def _run(self, function: Callable[..., object], *arguments: object) -> Any:
        return run_on(self._client, self._address, self._timeout_s, function, self._token, *arguments)


def _own_host(worker_hosts: list[str]) -> str:
    """The operator listens only on the address by which this machine reaches the workers."""
    local = {host for host in worker_hosts if ipaddress.ip_address(host.strip("[]")).is_loopback}
    if local and local != set(worker_hosts):
        raise InputError(
            f"a Dask worker listens on {min(local)}, where the others cannot reach its agents. Start it with --host."
        )
    if (host := own_host_towards(worker_hosts[0])) is None:
        raise InputError(f"this machine has no route to the Dask worker at {worker_hosts[0]}. Run on one that has.")
    return host
