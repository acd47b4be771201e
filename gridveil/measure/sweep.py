"""Running every combination of a sweep, and each run as a row of measure.csv."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from gridveil import __version__
from gridveil.energy_io.errors import InputError
from gridveil.launch.cluster.shipping import pack_scenario, unpack_files
from gridveil.launch.output import clear_output
from gridveil.measure import formulas
from gridveil.measure.runs import CENTRAL, WRITE_FILES, Run, Source, perform
from gridveil.operator_node.options import SMALLEST_COST
from gridveil.operator_node.result import Record
from gridveil.options import settings
from gridveil.options.table import Values, changed, options_of
from gridveil.protocol.graph import degree

Row = dict[str, Any]

RUNS_FOLDER = "runs"
_NEED_PROCESSES = (*WRITE_FILES, "processes", "delay_ms", "link_kbit")
_USUAL_ROUNDS: dict[str | None, int] = {"prices": 6, "apm": 150, "paper": 20_000}
_OTHER_ROUNDS = 40
_MOST_REAL_MESSAGES = 100_000
_MOST_REAL_AGENTS = 256


@dataclass(frozen=True)
class Sweep:
    """Every size, method and sharing mode, on each of `instances` draws. Raises InputError for options that clash."""

    source: str | Path
    """An example's name, or a scenario's folder."""
    agents: Sequence[int]
    methods: Sequence[str | None]
    """None leaves the choice to the run."""
    sharing: Sequence[str]
    instances: int
    fleet: str
    """processes, memory, or auto: processes unless a run would take minutes."""
    central_limit: float
    """Seconds for the central solve of each instance. With 0 there is none."""
    values: Values
    """The other options of `run`."""

    def __post_init__(self) -> None:
        if self.fleet == "memory" and (flags := self._flags_needing_processes()):
            raise InputError(f"{flags[0]} needs real processes. Leave it out, or use --fleet processes.")
        for method in self.methods:
            settings.solve_options({**self.values, "method": method})

    def __len__(self) -> int:
        return len(self.agents) * len(self.methods) * len(self.sharing) * self.instances

    def rows(self, out: Path, warn: Callable[[str], None]) -> Iterator[Row]:
        """One per run. A run's own files, if the options ask for any, go below `out`."""
        if address := self.values["scheduler"]:
            from gridveil.launch.cluster.spreading import spread

            runs = list(self._runs(pack_scenario(self.source) if isinstance(self.source, Path) else self.source))
            outcomes = spread(address, perform, runs)
        else:
            runs = list(self._runs(self.source))
            outcomes = (perform(run) for run in runs)
        optimum = None
        for run, outcome in zip(runs, outcomes, strict=True):
            record = outcome.record
            for warning in outcome.warnings:
                warn(warning)
            if run.fleet == CENTRAL:
                optimum = record.cost if record and record.status == "optimal" else None
                continue
            row = self._row(run, record, optimum)
            if outcome.files:
                folder = out / RUNS_FOLDER / "{agents}-{method}-{sharing}-{seed}".format(**row)
                clear_output(folder)
                unpack_files(outcome.files, folder)
            yield row

    def _runs(self, source: Source) -> Iterator[Run]:
        """Seeds come outermost, so that a sweep cut short still covers every size."""
        central = {"gap": settings.SMALLEST_GAP, "time_limit": self.central_limit, "master": self.values["master"]}
        for seed, agents in product(range(self.instances), self.agents):
            # With noise the cost is an estimate, and its distance from the optimum says nothing.
            if self.central_limit and self.values["epsilon"] is None:
                yield Run(source, agents, seed, CENTRAL, central)
            for method, sharing in product(self.methods, self.sharing):
                values = {**self.values, "method": method, "sharing": sharing, "scheduler": None}
                yield Run(source, agents, seed, self._fleet_for(agents, method, sharing), values)

    def _flags_needing_processes(self) -> list[str]:
        return [option.flag for option in changed(self.values, "run") if option.name in _NEED_PROCESSES]

    def _fleet_for(self, agents: int, method: str | None, sharing: str) -> str:
        if self._flags_needing_processes():
            return "hosted" if self.values["processes"] else "processes"
        if self.fleet != "auto":
            return self.fleet
        each_round = formulas.messages_per_round(agents, sharing, degree(agents, sharing, self.values["neighbours"]))
        messages = _USUAL_ROUNDS.get(method, _OTHER_ROUNDS) * each_round
        return "processes" if messages <= _MOST_REAL_MESSAGES and agents <= _MOST_REAL_AGENTS else "memory"

    def _row(self, run: Run, record: Record | None, optimum: float | None) -> Row:
        method = record.method if record else run.values["method"]
        row = {"agents": run.agents, "method": method, "sharing": run.values["sharing"], "fleet": run.fleet}
        row |= {"seed": run.seed, **(_figures(record, optimum) if record else {"status": "aborted"})}
        row["scenario"] = self.source if isinstance(self.source, str) else self.source.resolve().name
        row |= {option.name: self.values[option.name] for option in options_of("run") if option.name not in row}
        return row | {"version": __version__}


def _figures(record: Record, optimum: float | None) -> Row:
    excess = None
    if record.cost is not None and optimum is not None:
        excess = (record.cost - optimum) / max(abs(optimum), SMALLEST_COST)
    row: Row = {"status": record.status, "cost": record.cost, "above_central": excess}
    row |= {"rounds": record.rounds, "master_solves": record.master_solves, "cuts": record.cuts}
    for name, counts in (("messages", record.messages), ("bytes", record.bytes)):
        row |= {f"{name}_{kind}": count for kind, count in counts.items()}
        row[f"{name}_per_agent"] = counts["total"] / max(record.agents, 1)
    row |= {f"seconds_{part}": span for part, span in record.seconds.items()}
    in_rounds = record.messages["total"] - record.messages["other"]
    return row | {
        "messages_per_round": in_rounds / max(record.rounds, 1),
        "messages_formula": formulas.messages_per_run(record.agents, record.sharing, record.neighbours, record.rounds),
        "lower_bound": record.lower_bound,
        "counts": record.counts,
        "neighbours": record.neighbours,
    }
