"""The sections on money."""

from gridveil.operator_node.result import Record
from gridveil.report.section import BLUE, GREY, TEAL, Row, Section, line
from gridveil.report.wording import counted, money

AGENTS_PART = "agents"
"""The entry of cost_by_part that holds the total of the agents' own costs."""
_LABELS = {AGENTS_PART: "agents' own costs"}
_PARTS_LISTED = 10
_ROUNDING = 1e-9


def prices(record: Record) -> Section | None:
    """The marginal price beside the grid's."""
    series, note = [], ""
    if record.marginal_price_per_kwh is not None:
        series.append(line("marginal price", record.marginal_price_per_kwh, TEAL))
        note = "The marginal price is what one more kWh would cost the site, with every on/off choice held fixed."
    for asset in record.dispatch.values():
        if asset.get("import_price"):
            series.append(line("import price", asset["import_price"], BLUE, "dash"))
        if any(asset.get("export_price") or []):
            series.append(line("export price", asset["export_price"], GREY, "dot"))
    if not series:
        return None
    return Section("prices", "Prices", note, series, "per kWh", height=240)


def cost_by_part(record: Record) -> Section | None:
    """The largest parts of the cost."""
    if record.cost is None or not record.cost_by_part:
        return None
    noise = _ROUNDING * max(1, abs(record.cost))
    parts = [(_LABELS.get(name, name), cost) for name, cost in record.cost_by_part.items() if abs(cost) > noise]
    free = len(record.cost_by_part) - len(parts)
    parts.sort(key=lambda part: -abs(part[1]))
    if len(parts) > _PARTS_LISTED:
        rest = [cost for _, cost in parts[_PARTS_LISTED - 1 :]]
        parts[_PARTS_LISTED - 1 :] = [(counted(len(rest), "other part"), sum(rest))]
    largest = max((abs(cost) for _, cost in parts), default=1)
    rows = [Row(name, [(money(cost), cost / largest)]) for name, cost in parts]
    note = "In the currency of the scenario's prices."
    note += " A negative part is income." * any(cost < 0 for _, cost in parts)
    note += f" Left out: {counted(free, 'part')} with no cost." * bool(free)
    rows.append(Row("Estimated total" if record.privacy else "Total", [(money(record.cost), None)]))
    return Section("costs", "Cost by part", note, headings=["Part", "Cost"], rows=rows, half_width=True)
