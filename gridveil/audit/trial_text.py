"""The attack's result and the price of noise, in words."""

from pathlib import Path
from statistics import fmean

from gridveil.audit.price import Price
from gridveil.audit.reconstruction import Reconstruction
from gridveil.report.wording import amount, counted, money


def reconstruction_points(found: Reconstruction, picture: Path) -> list[str]:
    """What was recovered, beside chance, and what that does not show."""
    if not len(found.stays):
        return ["No car is plugged in within the horizon, and the search looks only for cars. That proves nothing."]
    ending = "reached --time-limit" if found.timed_out else "ended by itself"
    return [
        f"From the questions and {counted(found.sums, 'sum')} alone, a search recovered {found.recovered:,} of "
        f"{counted(len(found.stays), 'car')}: arrival and departure to within one period, and the energy to within one "
        "period's charge.",
        f"Chance would give {found.by_chance:.1f}, for someone who knew every arrival, departure and energy but not "
        "which belong together.",
        "A recovered stay has no name, but one look at a driveway can supply it.",
        f"The search {ending}. What it misses is not shown to be safe: a search that fails proves nothing. It knows "
        "only plain cars, and a better one may find more.",
        f"True and recovered stays are drawn in {picture}.",
    ]


def price_points(price: Price) -> list[str]:
    """The share of the saving that the true schedules keep, or why there is none to state."""
    yardstick, shares, points = price.yardstick, price.shares, []
    costs = [run.true_cost for run in price.runs if run.true_cost is not None]
    if shares:
        spread = f" (mean of {len(shares)} runs, from {min(shares):.0%} to {max(shares):.0%})" * (len(shares) > 1)
        loss = " That is worse than no control." * (fmean(shares) < 0)
        points.append(f"The true schedules keep {fmean(shares):.0%} of the optimal saving{spread}.{loss}")
    elif yardstick.optimal_cost is None:
        points.append("No optimum was found even without noise, so there is no saving to compare with.")
    elif yardstick.uncontrolled_cost is None:
        points.append("No cost was found for serving the devices uncontrolled, so there is no saving to compare with.")
    elif costs:
        points.append("Even the optimum saves next to nothing here.")
    named = {
        "with noise": fmean(costs) if costs else None,
        "at the optimum" if yardstick.proved else "as a lower bound on the optimum": yardstick.optimal_cost,
        "uncontrolled": yardstick.uncontrolled_cost,
    }
    if known := [f"{money(cost)} {name}" for name, cost in named.items() if cost is not None]:
        points.append(f"Serving the agents' true total costs {', '.join(known)}.")
    if breaches := [run.breach_kw for run in price.runs if run.breach_kw]:
        points.append(
            f"In {len(breaches)} of {counted(len(price.runs), 'run')} the true total broke a limit of the site, by up "
            f"to {amount(max(breaches))} kW. Those runs have no cost, and are left out above."
        )
    return points
