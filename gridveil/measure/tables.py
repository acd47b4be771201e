"""A sweep's rows as CSV, and their means as text."""

import csv
from collections.abc import Sequence
from statistics import fmean
from typing import Any

from gridveil.energy_io.writing import csv_text
from gridveil.measure.sweep import Row
from gridveil.protocol.constants import EXIT_FOR_STATUS, Exit

PAPER_TABLE = {
    16: (193.6, 9506.9),
    32: (194.1, 15366.7),
    64: (225.5, 24319.3),
    128: (210.9, 26537.5),
    256: (194.0, 26646.4),
}
"""Table I of Jacquot et al.: master problems and projections, averaged over 100 instances."""

_SETTING = ("method", "sharing", "agents", "fleet")
_AVERAGED = ("rounds", "master_solves", "messages_", "bytes_", "seconds_")


def runs_csv(rows: list[Row]) -> str:
    """measure.csv: a row for each run."""
    headings = [*max(rows, key=len)]
    return csv_text(headings, ([_cell(row.get(heading)) for heading in headings] for row in rows))


def finished(rows: list[Row]) -> list[Row]:
    """The runs that reached their end. The counts of the others would bias a mean."""
    return [row for row in rows if EXIT_FOR_STATUS[row["status"]] == Exit.DONE]


def grouped(rows: list[Row], keys: Sequence[str]) -> list[tuple[tuple[Any, ...], list[Row]]]:
    """Each combination of the keys' values, in order, with its rows."""
    groups: dict[tuple[Any, ...], list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row[key] for key in keys), []).append(row)
    return sorted(groups.items())


def averaged(rows: list[Row]) -> list[Row]:
    """One row per setting, with the mean of each figure over its instances."""
    means = []
    for setting, runs in grouped(rows, _SETTING):
        mean: Row = {**dict(zip(_SETTING, setting, strict=True)), "instances": len(runs)}
        mean |= {key: fmean(run[key] for run in runs) for key in runs[0] if key.startswith(_AVERAGED)}
        excesses = [run["above_central"] for run in runs if run["above_central"] is not None]
        mean["above_central"] = f"{fmean(excesses):.1e}" if excesses else "-"
        mean["worst"] = f"{max(excesses, key=abs):.1e}" if excesses else "-"
        means.append(mean)
    return means


def remarks(rows: list[Row]) -> list[str]:
    """What a reader of the means must know."""
    lines, kept = [], finished(rows)
    for (status,), runs in grouped([row for row in rows if row not in kept], ["status"]):
        lines.append(f"{len(runs)} of {len(rows)} runs ended {status}. They are in measure.csv, and in no mean.")
    if len(grouped(kept, ["fleet"])) > 1:
        lines.append(
            "Runs that would take minutes on processes ran in memory. Their counts compare with the others, and "
            "their seconds do not. --fleet chooses one kind for all."
        )
    return lines


def sweep_table(means: list[Row]) -> list[str]:
    """The means, a line for each setting."""
    columns = {
        "instances": "{instances}",
        "rounds": "{rounds:,.1f}",
        "masters": "{master_solves:,.1f}",
        **{kind: f"{{messages_{kind}:,.0f}}" for kind in ("share", "sigma", "nu", "other")},
        "bytes": "{bytes_total:,.0f}",
        "bytes/agent": "{bytes_per_agent:,.0f}",
        "seconds": "{seconds_total:.2f}",
        "vs central": "{worst}",
    }
    return _aligned({key: f"{{{key}}}" for key in _SETTING} | columns, means)


def paper_table(means: list[Row]) -> list[str]:
    """The means beside the paper's Table I."""
    columns = {
        **{key: f"{{{key}}}" for key in ("method", "agents", "fleet", "instances")},
        "masters": "{master_solves:,.1f}",
        "Table I masters": "{printed[0]}",
        "rounds": "{rounds:,.1f}",
        "Table I projections": "{printed[1]}",
        "above central": "{above_central}",
        "at worst": "{worst}",
    }
    rows = []
    for mean in means:
        printed = PAPER_TABLE.get(mean["agents"]) if mean["method"] == "paper" else None
        rows.append(mean | {"printed": [f"{figure:,.1f}" for figure in printed] if printed else ["", ""]})
    return _aligned(columns, rows)


def _aligned(columns: dict[str, str], rows: list[Row]) -> list[str]:
    cells = [list(columns), *([form.format(**row) for form in columns.values()] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return ["  ".join(cell.rjust(width) for cell, width in zip(line, widths, strict=True)) for line in cells]


def _cell(value: object) -> object:
    """Text is written as a heading would be, so that no spreadsheet runs a folder's name as a formula."""
    return next(csv.reader([csv_text([value], [])]))[0] if isinstance(value, str) else value
