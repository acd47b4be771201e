"""One import from start to end, and its report."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import NoReturn

from gridveil.charging_logs.agent_files import agents_of, write_agents
from gridveil.charging_logs.fitting import SHARE_SERVED, fit, likely_rating_kw
from gridveil.charging_logs.log import Log, Remark, Session, read_log
from gridveil.charging_logs.minimums import least_kw
from gridveil.charging_logs.plausibility import check_sessions
from gridveil.charging_logs.request import ImportRequest
from gridveil.energy_io.errors import InputError
from gridveil.energy_io.fields import Fields
from gridveil.energy_io.tables.zones import shown
from gridveil.energy_io.toml_file import read_toml
from gridveil.launch.scenario_files import AGENTS_FOLDER, OPERATOR_FILE
from gridveil.protocol.horizon import Horizon, read_horizon

MAX_LISTED = 100


@dataclass(frozen=True)
class ImportReport:
    """What an import chose, skipped, capped and wrote."""

    file: str
    folder: str
    choices: dict[str, str]
    agents: list[str]
    sessions: int
    energy_kwh: float
    moved: int
    outside_horizon: int
    skipped: list[Remark]
    capped: list[Remark]
    capped_kwh: float
    warnings: list[str]
    row_word: str

    def as_json(self) -> dict[str, object]:
        """What `--json` prints."""
        return {key: value for key, value in asdict(self).items() if key != "row_word"}

    def lines(self) -> Iterator[str]:
        """What the terminal shows."""
        yield f"Read {self.file}"
        yield from (f"  {role:<11}{choice}" for role, choice in self.choices.items())
        if self.skipped:
            yield f"Skipped {_counted(len(self.skipped), 'session')}:"
            yield from self._listed(self.skipped)
        if self.capped:
            yield f"Capped {_counted(len(self.capped), 'session')}, by {self.capped_kwh:.6g} kWh in all:"
            yield from self._listed(self.capped)
        if self.outside_horizon:
            yield f"Left out {_counted(self.outside_horizon, 'session')} outside the horizon."
        if self.moved:
            yield f"Moved {_counted(self.moved, 'session')} onto the horizon's day."
        yield (
            f"Wrote {_counted(len(self.agents), 'agent')} with {_counted(self.sessions, 'session')} "
            f"and {self.energy_kwh:.6g} kWh to {self.folder}"
        )

    def _listed(self, remarks: list[Remark]) -> Iterator[str]:
        yield from (f"  {self.row_word} {remark.line}: {remark.reason}" for remark in remarks[:MAX_LISTED])
        if len(remarks) > MAX_LISTED:
            yield f"  and {len(remarks) - MAX_LISTED} more; --json lists all"


def import_sessions(request: ImportRequest) -> ImportReport:
    """Write an agent file for each session or user of the log that lies inside the horizon. Raises InputError."""
    if request.max_kw and least_kw(request) > request.max_kw:
        cause = "--min-kw" if request.min_kw else f"6 A on each of --phases {request.phases}"
        raise InputError(f"{cause} is {least_kw(request):g} kW, more than --max-kw. Lower the one or raise the other.")
    horizon = _horizon(request.scenario / OPERATOR_FILE)
    log = read_log(request, horizon.zone)
    if not log.sessions:
        log.table.fail(f"has no usable session.{_first_reasons(log, log.skipped)}")
    check_sessions(log)
    default_kw = request.max_kw or likely_rating_kw(log.sessions, least_kw(request))
    fitted = fit(log.sessions, horizon, request, default_kw)
    if not fitted.sessions:
        _refuse_empty_horizon(log, horizon, request, fitted.skipped)
    _note_power(log, request, default_kw, {session.line for session in fitted.sessions})
    _note_minimum(log, request, fitted.sessions)
    agents = agents_of(fitted.sessions, request.per_user)
    folder = request.scenario / AGENTS_FOLDER
    others = write_agents(folder, agents, horizon, request.overwrite)
    if others:
        log.table.warnings.append(f"{folder}: also holds {_counted(others, 'other agent')}, which a run includes.")
    return ImportReport(
        log.table.place,
        str(folder),
        log.choices,
        sorted(agents),
        len(fitted.sessions),
        round(sum(session.energy_kwh for session in fitted.sessions), 6),
        fitted.moved,
        fitted.outside,
        sorted(log.skipped + fitted.skipped, key=lambda remark: remark.line),
        fitted.capped,
        round(fitted.capped_kwh, 6),
        log.table.warnings,
        log.table.row_word,
    )


def _horizon(path: Path) -> Horizon:
    """The rest of the file may name series that are not there yet."""
    return read_horizon(Fields(read_toml(path), path).table("horizon"))


def _note_power(log: Log, request: ImportRequest, default_kw: float, kept_lines: set[int]) -> None:
    if request.max_kw:
        log.choices["power"] = f"{default_kw:g} kW, from --max-kw"
        return
    assumed = sum(session.max_kw is None and session.line in kept_lines for session in log.sessions)
    log.choices.setdefault("power", f"{default_kw:g} kW, assumed")
    if assumed:
        log.table.warn(
            f"gives no power for {_counted(assumed, 'session')}, so {default_kw:g} kW is "
            f"assumed: the smallest common rating that serves {SHARE_SERVED:.0%} of the log. "
            "Set --max-kw to the chargers' real power."
        )


def _note_minimum(log: Log, request: ImportRequest, sessions: list[Session]) -> None:
    if not (least := least_kw(request)):
        return
    log.choices["minimum"] = f"{least:g} kW" + (f" on {_counted(request.phases, 'phase')}" if request.phases else "")
    if weak := sorted(session.line for session in sessions if (session.max_kw or 0) < least):
        remedy = "on one phase where that makes room, else " if (request.phases or 0) > 1 else ""
        log.table.warn(
            f"the power of {_counted(len(weak), 'session')} is below the minimum of {least:g} kW. Such a car charges "
            f"{remedy}at its own power or not at all. If the cars can take more, set --max-kw.",
            weak[0],
        )


def _refuse_empty_horizon(log: Log, horizon: Horizon, request: ImportRequest, partial: list[Remark]) -> NoReturn:
    first, last = min(s.arrival_s for s in log.sessions), max(s.departure_s for s in log.sessions)
    begin, end, first_shown, last_shown = (shown(s, horizon.zone) for s in (*horizon.edges[[0, -1]], first, last))
    advice = "Lengthen the horizon." if request.move_to_horizon else "Change the horizon, or add --move-to-horizon."
    log.table.fail(
        f"has no session inside the horizon, {begin} to {end}. Its sessions run from {first_shown} to "
        f"{last_shown}. {advice}{_first_reasons(log, partial + log.skipped)}"
    )


def _first_reasons(log: Log, skipped: list[Remark]) -> str:
    reasons = "; ".join(f"{log.table.row_word} {remark.line}: {remark.reason}" for remark in skipped[:3])
    return f" Skipped {len(skipped)}, such as {reasons}." if skipped else ""


def _counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
