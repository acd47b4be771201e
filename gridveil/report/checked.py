"""Reading a result.json that may have been edited or damaged since its run."""

from collections.abc import Callable
from datetime import datetime
from pathlib import Path
from typing import Any

from gridveil.energy_io.errors import InputError
from gridveil.operator_node.result import RESULT_FILE, Record, read_record
from gridveil.protocol.constants import EXIT_FOR_STATUS
from gridveil.protocol.horizon import MAX_STEP_MINUTES

Check = Callable[[Any], bool]

_LARGEST = 1e100
"""Far beyond any real figure, and small enough that no sum or product on the page overflows."""


def read_checked_record(folder: Path) -> Record:
    """A record whose every field has the form that docs/results.md gives it. Raises InputError."""
    record = read_record(folder)
    for key, check in _checks(record).items():
        if not check(getattr(record, key)):
            raise InputError(f"{folder / RESULT_FILE}: {key!r} is damaged. Run the scenario again.")
    return record


def _checks(record: Record) -> dict[str, Check]:
    series, amount = _list_of(_number, record.periods), _optional(_number)
    return {
        "status": lambda status: _text(status) and status in EXIT_FOR_STATUS,
        **dict.fromkeys(("message", "scenario", "method", "sharing"), _text),
        **dict.fromkeys(("neighbours", "agents", "absent", "confirmed", "rounds", "master_solves", "cuts"), _count),
        "periods": lambda periods: _count(periods) and periods > 0,
        "horizon": _with(timezone=_text, step_minutes=_step, starts=_list_of(_moment, record.periods)),
        **dict.fromkeys(("cost", "lower_bound", "gap", "undelivered_kwh"), amount),
        **dict.fromkeys(("cost_by_part", "seconds"), _table_of(_number)),
        **dict.fromkeys(("messages", "bytes"), _table_of(_count)),
        **dict.fromkeys(("allocation_kw", "marginal_price_per_kwh", "shortfall_kw"), _optional(series)),
        "dispatch": _table_of(
            _with(
                kind=_text,
                kw=series,
                **dict.fromkeys(("on", "available_kw", "import_price", "export_price"), _optional(series)),
            )
        ),
        "flexibility": _optional(_with(lower_kw=series, upper_kw=series)),
        "uncontrolled": _optional(
            _with(allocation_kw=series, cost=amount, lower_bound=amount, grid_kw=_optional(series))
        ),
        "privacy": _optional(
            _with(
                epsilon=_number,
                delta=_number,
                sums=_count,
                **dict.fromkeys(("cost_spread", "risk"), amount),
                **dict.fromkeys(("allocation_spread_kw", "margin_kw"), _optional(series)),
            )
        ),
        "history": _list_of(_with(round=_count, lower_bound=amount, upper_bound=amount)),
    }


def _text(value: Any) -> bool:
    return type(value) is str


def _number(value: Any) -> bool:
    return type(value) in (int, float) and abs(value) < _LARGEST


def _count(value: Any) -> bool:
    return type(value) is int and 0 <= value < _LARGEST


def _step(value: Any) -> bool:
    return _number(value) and 0 < value <= MAX_STEP_MINUTES


def _moment(value: Any) -> bool:
    try:
        return datetime.fromisoformat(value).tzinfo is not None and not value.startswith("9999-12-31")
    except (TypeError, ValueError):
        return False


def _optional(check: Check) -> Check:
    return lambda value: value is None or check(value)


def _list_of(check: Check, length: int | None = None) -> Check:
    return lambda value: type(value) is list and length in (None, len(value)) and all(map(check, value))


def _table_of(check: Check) -> Check:
    return lambda value: type(value) is dict and all(map(check, value.values()))


def _with(**checks: Check) -> Check:
    return lambda value: type(value) is dict and all(check(value.get(key)) for key, check in checks.items())
