"""One worker's part of the agents, in an interpreter beside that worker."""

import re
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from gridveil.agent_node.network.settings import Seat
from gridveil.launch.agent_processes import AgentProcesses, Group, HostOptions, Sent
from gridveil.launch.children import Note
from gridveil.launch.cluster.shipping import Files, pack_folder, unpack_files
from gridveil.launch.deploy.layout import PARTY_FILE
from gridveil.protocol.roster import Entry, Roster


class AgentServer:
    """Keeps the agents' files in a private temporary folder, which goes when the run ends. Their keys stay here."""

    def __init__(self) -> None:
        self._scratch = tempfile.TemporaryDirectory(prefix="gridveil-")
        self._agents: AgentProcesses | None = None
        self._folders: dict[str, Path] = {}
        self._sources: dict[str, str] = {}

    def prepare(
        self, groups: Sequence[Group], files: Mapping[str, Files], options: HostOptions, host: str
    ) -> list[Entry]:
        """Unpack each agent's files, make the keys and open the ports. Gives the roster's entries."""
        here = [{name: self._unpack(name, seat, files[name]) for name, seat in group.items()} for group in groups]
        self._agents = AgentProcesses(here, options, host)
        return self._agents.prepare()[0]

    def start(self, roster: Roster) -> None:
        """Start the agents' processes."""
        assert self._agents is not None
        self._agents.start(roster)

    def poll(self) -> tuple[list[Note], Sent]:
        """The news, the counts so far, and the trace's records since the last call."""
        assert self._agents is not None
        return [Note(kind, self._as_at_home(text)) for kind, text in self._agents.poll()], self._agents.sent()

    def finish(self) -> tuple[Sent, dict[str, Files]]:
        """End the processes. Gives what they sent since the last poll, and the files that each agent wrote."""
        assert self._agents is not None
        agents, self._agents = self._agents, None
        [sent] = agents.stop(finished=True)
        return sent, {name: pack_folder(folder) for name, folder in self._folders.items()}

    def close(self) -> None:
        """Leave no process and no file."""
        if self._agents:
            self._agents.stop(finished=False)
        self._scratch.cleanup()

    def _unpack(self, name: str, seat: Seat, files: Files) -> Seat:
        folder = Path(self._scratch.name, str(seat.index))
        unpack_files(files, folder)
        self._folders[name], self._sources[str(seat.index)] = folder / "out", str(seat.file)
        return Seat(seat.index, folder / PARTY_FILE, folder / "out")

    def _as_at_home(self, text: str) -> str:
        """An error names the user's own file, not its copy here."""
        copy = rf"{re.escape(self._scratch.name)}/([0-9]+)/{re.escape(PARTY_FILE)}"
        return re.sub(copy, lambda found: self._sources[found[1]], text)
