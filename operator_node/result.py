"""The operator's view of a run, as result.json and allocation.csv keep it."""

import json
import math
from dataclasses import asdict, dataclass, field, fields
from pathlib import Path
from typing import Any

from gridveil.energy_io.errors import InputError
from gridveil.energy_io.writing import distinct, table_text, write_whole
from gridveil.protocol.constants import OPERATOR
from gridveil.protocol.horizon import Horizon
from gridveil.protocol.traffic import Traffic

RESULT_VERSION = 1
RESULT_FILE = "result.json"
ALLOCATION_FILE = "allocation.csv"
TRANSCRIPT_FILE = "transcript.jsonl"
REPORT_FILE = "report.html"
BOTH_POWERS = ("charge_kw", "discharge_kw")
"""In the dispatch of a battery that does both in some period."""
_WORTH_A_WARNING = 1e-3
"""Of a battery's largest charge. Less waste than this is what a search leaves within its gap."""


@dataclass(kw_only=True)
class Record:
    """docs/results.md describes each field. None of them concerns a single agent's needs or schedule."""

    format_version: int = RESULT_VERSION
    status: str
    message: str = ""
    scenario: str = ""
    method: str
    sharing: str = "none"
    neighbours: int = 0
    agents: int = 0
    absent: int = 0
    confirmed: int = 0
    periods: int
    horizon: dict[str, Any]
    cost: float | None = None
    lower_bound: float | None = None
    gap: float | None = None
    cost_by_part: dict[str, float] = field(default_factory=dict)
    rounds: int = 0
    master_solves: int = 0
    cuts: int = 0
    messages: dict[str, int] = field(default_factory=dict)
    bytes: dict[str, int] = field(default_factory=dict)
    counts: str | None = None
    dropped: int = 0
    seconds: dict[str, float] = field(default_factory=dict)
    allocation_kw: list[float] | None = None
    marginal_price_per_kwh: list[float] | None = None
    dispatch: dict[str, dict[str, Any]] = field(default_factory=dict)
    flexibility: dict[str, list[float]] | None = None
    uncontrolled: dict[str, Any] | None = None
    shortfall_kw: list[float] | None = None
    undelivered_kwh: float | None = None
    privacy: dict[str, Any] | None = None
    history: list[dict[str, Any]] = field(default_factory=list)

    @classmethod
    def begin(cls, horizon: Horizon, method: str, status: str = "aborted") -> "Record":
        """A record with no outcome yet."""
        described = {
            "timezone": horizon.timezone,
            "step_minutes": horizon.step_s / 60,
            "starts": horizon.labels,
        }
        return cls(status=status, method=method, periods=horizon.periods, horizon=described)

    def warnings(self) -> list[str]:
        """What the operator should know before it acts on this result."""
        found = [
            f"the site's battery {name!r} charges and discharges within one period, to waste energy where that pays. "
            f"{ALLOCATION_FILE} has both powers; one_direction = true forbids it."
            for name, asset in self.dispatch.items()
            if "charge_kw" in asset
            and max(map(min, asset["charge_kw"], asset["discharge_kw"])) > _WORTH_A_WARNING * max(asset["charge_kw"])
        ]
        if self.allocation_kw is not None and self.confirmed < self.agents:
            found.append(f"only {self.confirmed} of {self.agents} agents confirmed that they adopted their schedule.")
        return found

    def set_traffic(self, traffic: Traffic) -> None:
        """Take over the counts by kind, with their totals."""
        self.messages = {**traffic.messages, "total": sum(traffic.messages.values())}
        self.bytes = {**traffic.sizes, "total": sum(traffic.sizes.values())}
        self.dropped = traffic.dropped

    def set_seconds(self, startup: float, rounds: float, master: float, total: float) -> None:
        """Note how long each part of the run took."""
        spans = {"startup": startup, "rounds": rounds, "master": master, "total": total}
        self.seconds = {name: round(span, 6) for name, span in spans.items()}


def finite(value: float) -> float | None:
    """None in place of an infinite bound, which JSON cannot hold."""
    return float(value) if math.isfinite(value) else None


def write_record(record: Record, folder: Path) -> None:
    """result.json comes last: where it stands, the rest is complete."""
    if record.allocation_kw is not None:
        headings, columns = ["allocation_kw"], [record.allocation_kw]
        for name, asset in record.dispatch.items():
            kept = [key for key in ("kw", "on", "level_kwh", *BOTH_POWERS) if key in asset]
            headings += [f"{name}_{key}" for key in kept]
            columns += [asset[key] for key in kept]
        if record.marginal_price_per_kwh is not None:
            headings.append("marginal_price_per_kwh")
            columns.append(record.marginal_price_per_kwh)
        table = dict(zip(distinct(headings), columns, strict=True))
        write_whole(folder / ALLOCATION_FILE, table_text(record.horizon["starts"], table))
    lines = (f" {json.dumps(key)}: {json.dumps(value, allow_nan=False)}" for key, value in asdict(record).items())
    write_whole(folder / RESULT_FILE, "{\n" + ",\n".join(lines) + "\n}\n")


def operator_folder(out: Path) -> Path:
    """Where result.json is. A deployment's results keep it in a folder of the operator's own."""
    apart = out / OPERATOR
    return apart if (apart / RESULT_FILE).exists() and not (out / RESULT_FILE).exists() else out


def read_record(folder: Path) -> Record:
    """The result.json in this folder, of this or an earlier format. Raises InputError."""
    path = folder / RESULT_FILE
    try:
        stored = json.loads(path.read_bytes())
        if stored["format_version"] > RESULT_VERSION:
            raise InputError(f"{path}: was written by a newer gridveil. Upgrade this one.")
        return Record(**{each.name: stored[each.name] for each in fields(Record) if each.name in stored})
    except InputError:
        raise
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}). Name the --out folder of a run.") from None
    except (ValueError, TypeError, KeyError, RecursionError) as error:
        raise InputError(f"{path}: is not a gridveil result ({error}). Run the scenario again.") from None


def remove_record(folder: Path) -> None:
    """Remove what an earlier run's operator left, and nothing else."""
    for name in (RESULT_FILE, ALLOCATION_FILE, TRANSCRIPT_FILE, REPORT_FILE, "trace.csv"):
        (folder / name).unlink(missing_ok=True)
