"""A sweep's rows as averages."""

from statistics import fmean

from gridveil.measure.sweep import Row

PAPER_TABLE = {
    16: (193.6, 9506.9),
    32: (194.1, 15366.7),
    64: (225.5, 24319.3),
    128: (210.9, 26537.5),
    256: (194.0, 26646.4),
}
"""Table I of Jacquot et al.: master problems and projections, averaged over 100 instances."""

_SETTING = ("method", "sharing", "agents", "fleet")


def averaged(rows: list[Row]) -> list[Row]:
    """One row per setting, with the mean of each figure over its instances."""
    groups: dict[tuple, list[Row]] = {}
    for row in rows:
        groups.setdefault(tuple(row[key] for key in _SETTING), []).append(row)
    means = []
    for setting, runs in sorted(groups.items()):
        mean: Row = {**dict(zip(_SETTING, setting, strict=True)), "instances": len(runs)}
        for key in (key for key in runs[0] if key not in (*_SETTING, "seed", "status")):
            mean[key] = fmean([run[key] for run in runs if run[key] is not None] or [float("nan")])
        mean["worst"] = max((run["above_central"] or 0 for run in runs), key=abs)
        means.append(mean)
    return means


def sweep_table(means: list[Row]) -> list[str]:
    columns = {
        "instances": "{instances}",
        "rounds": "{rounds:,.1f}",
        "masters": "{master_solves:,.1f}",
        **{kind: f"{{messages_{kind}:,.0f}}" for kind in ("share", "sigma", "nu", "other")},
        "bytes": "{bytes_total:,.0f}",
        "bytes/agent": "{bytes_per_agent:,.0f}",
        "seconds": "{seconds_total:.2f}",
        "vs central": "{worst:.0e}",
    }
    return _aligned({key: f"{{{key}}}" for key in _SETTING} | columns, means)


def paper_table(means: list[Row]) -> list[str]:
    columns = {
        **{key: f"{{{key}}}" for key in ("method", "agents", "fleet", "instances")},
        "masters": "{master_solves:,.1f}",
        "Table I masters": "{printed[0]}",
        "rounds": "{rounds:,.1f}",
        "Table I projections": "{printed[1]}",
        "above central": "{above_central:.1e}",
        "at worst": "{worst:.1e}",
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
