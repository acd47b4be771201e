"""The sessions in a charging log, and the rows that are none."""

import math
from dataclasses import dataclass, field
from datetime import tzinfo

from gridveil.charging_logs.amounts import read_energy, read_power
from gridveil.charging_logs.columns import LogColumns, find_columns, fitness
from gridveil.charging_logs.request import ImportRequest
from gridveil.charging_logs.stays import Stays, read_stays
from gridveil.energy_io.tables.cell_numbers import is_missing
from gridveil.energy_io.tables.column_units import unit_columns
from gridveil.energy_io.tables.questions import asking_once
from gridveil.energy_io.tables.table import OVERFULL, Selection, Table
from gridveil.energy_io.tables.table_file import read_table
from gridveil.energy_io.tables.words import is_total

MAX_SESSION_KWH = 1e6


@dataclass(frozen=True)
class Session:
    """One car's stay at a charger."""

    line: int
    arrival_s: float
    departure_s: float
    energy_kwh: float
    max_kw: float | None
    id: str
    user: str
    zone: tzinfo
    """Where the session took place."""
    min_kw: float | None = None
    phases: int | None = None


@dataclass(frozen=True)
class Remark:
    """Why the session on a line was skipped or changed."""

    line: int
    reason: str


@dataclass
class Log:
    """A charging log as it was read, before any horizon is applied."""

    table: Table
    choices: dict[str, str]
    """What was taken for the arrival, the energy and so on, in words."""
    sessions: list[Session] = field(default_factory=list)
    skipped: list[Remark] = field(default_factory=list)


def read_log(request: ImportRequest, home: tzinfo) -> Log:
    """Times without an offset are in `home`, unless the request or the log names another zone."""
    return asking_once(lambda answers: _read(request.answered(answers), home))


def _read(request: ImportRequest, home: tzinfo) -> Log:
    table = read_table(request.log, request.table, lambda sheet: fitness(sheet, request))
    columns = find_columns(table, request)
    selection = table.select({0, *columns.used, *unit_columns(table)})
    stays = read_stays(table, selection, columns, request, home)
    energy = read_energy(table, selection, columns.energy, request.energy_unit)
    power = None if columns.power is None else read_power(table, selection, columns.power, request.power_unit)
    log = Log(table, {**stays.choices, "energy": energy.choice, **({"power": power.choice} if power else {})})
    for role, column in (("session id", columns.id), ("user", columns.user)):
        if column is not None:
            log.choices[role] = repr(table.names[column])
    seen: dict[tuple[object, ...], int] = {}
    for row, line in enumerate(selection.lines):
        energy_kwh = float(energy.values[row])
        if _is_note(selection, columns, stays, row):
            continue
        faults = (
            stays.problems.get(row),
            _energy_problem(energy_kwh, selection.cells[columns.energy[-1]][row]),
        )
        problem = f"the row {OVERFULL}" if line in selection.overfull else ", and ".join(filter(None, faults))
        identifier, user = (_label(selection, column, row) for column in (columns.id, columns.user))
        stay = float(stays.arrival_s[row]), float(stays.departure_s[row])
        if not problem and identifier and (first := seen.setdefault((identifier, *stay, energy_kwh), line)) != line:
            problem = f"repeats {table.row_word} {first}"
        if problem:
            log.skipped.append(Remark(line, problem))
            continue
        max_kw = float(power.values[row]) if power and 0 < power.values[row] <= MAX_SESSION_KWH else None
        log.sessions.append(Session(line, *stay, energy_kwh, max_kw, identifier, user, stays.zones[row]))
    return log


def _is_note(selection: Selection, columns: LogColumns, stays: Stays, row: int) -> bool:
    """A total or a line of prose: it has no time, and not the cells of a session either."""
    if row not in stays.undated:
        return False
    has_energy = not is_missing(selection.cells[columns.energy[-1]][row])
    return not has_energy or any(is_total(cells[row]) for cells in selection.cells.values())


def _energy_problem(energy_kwh: float, cell: str) -> str | None:
    if math.isnan(energy_kwh):
        return "no energy" if is_missing(cell) else f"the energy {cell[:40]!r} is not a number"
    if energy_kwh < 0:
        return f"negative energy ({energy_kwh:g} kWh)"
    if energy_kwh > MAX_SESSION_KWH:
        return f"impossible energy ({energy_kwh:g} kWh)"
    return "zero energy" if round(energy_kwh, 6) == 0 else None


def _label(selection: Selection, column: int | None, row: int) -> str:
    """A spreadsheet turns the id 17 into 17.0."""
    cell = "" if column is None or is_missing(selection.cells[column][row]) else selection.cells[column][row]
    whole, point, fraction = cell.partition(".")
    return whole if point and whole.isdigit() and fraction == "0" else str(cell)
