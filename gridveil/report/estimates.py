"""What the page says and draws differently for a run with noise, whose figures are estimates."""

import numpy as np

from gridveil.operator_node.result import Record
from gridveil.report.figure import Figure
from gridveil.report.section import Series, band
from gridveil.report.wording import amount, counted, hours, money

_DEVIATIONS = 2
_SMALLEST_RISK = 1e-4
_BAND_COLOUR = "rgba(28, 39, 51, 0.18)"


def remark(record: Record) -> list[str]:
    """The guarantee, and what it does to the page's figures."""
    if not (privacy := record.privacy):
        return []
    text = (
        f"All that the operator received is differentially private, with ε = {privacy['epsilon']:g} and "
        f"δ = {privacy['delta']:g} over {counted(privacy['sums'], 'noisy sum')}."
    )
    if record.allocation_kw is not None:
        text += " Each schedule keeps its agent's limits exactly. Every total here is an estimate."
    return [text]


def figures(record: Record, cost: float, allocation_kw: list[float]) -> list[Figure]:
    """The cost and the peak with their spread, and the room that was kept to the site's limits."""
    privacy = record.privacy or {}
    cost_spread, spreads = privacy.get("cost_spread"), privacy.get("allocation_spread_kw")
    peak = int(np.argmax(allocation_kw))
    listed = [
        _estimate("Estimated cost", money(cost), None if cost_spread is None else money(cost_spread), ""),
        _estimate("Estimated peak of the agents", amount(allocation_kw[peak]), spreads and amount(spreads[peak]), "kW"),
        Figure("Estimated energy to the agents", amount(sum(allocation_kw) * hours(record)), "kWh", detail="net"),
    ]
    if (margins := privacy.get("margin_kw")) and (risk := privacy.get("risk")) is not None:
        chance = f"{amount(100 * risk)}%" if risk >= _SMALLEST_RISK else f"under {_SMALLEST_RISK:.2%}"
        detail = f"at most; estimated chance that a limit is broken: {chance}"
        listed.append(Figure("Margin to the site's limits", amount(max(margins)), "kW", detail=detail))
    return listed


def allocation_band(record: Record) -> list[Series]:
    """Where the agents' true total probably lies."""
    if record.allocation_kw is None or not (spreads := (record.privacy or {}).get("allocation_spread_kw")):
        return []
    allocation, width = np.array(record.allocation_kw), _DEVIATIONS * np.array(spreads)
    return band(f"± {_DEVIATIONS} standard deviations", allocation - width, allocation + width, _BAND_COLOUR)


def _estimate(label: str, value: str, spread: str | None, unit: str) -> Figure:
    if not spread:
        return Figure(label, value, unit)
    return Figure(label, value, f"± {spread} {unit}".strip(), detail="one standard deviation")
