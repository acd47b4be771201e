"""The operator's problem in CVXPY: from the site's assets, or from the user's own function."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import cvxpy as cp

from gridveil.energy_io.errors import InputError
from gridveil.energy_io.fields import Caution
from gridveil.operator_node.assets.part import Span
from gridveil.operator_node.master.cvxpy_internals import require_distinct_ids
from gridveil.operator_node.site import Site
from gridveil.protocol.horizon import Horizon

UserMaster = Callable[..., tuple[Any, Any]]


@dataclass(frozen=True)
class Dispatch:
    """What the result lists for one asset: its kind, and its series by name."""

    kind: str
    series: dict[str, cp.Expression]


@dataclass(frozen=True)
class Model:
    """The operator's problem, in which the fleet is still free to take any allocation."""

    problem: cp.Problem
    allocation: cp.Variable
    costs: dict[str, cp.Expression]
    dispatch: dict[str, Dispatch]
    horizon: Horizon
    site: Site | None = None
    """What the model was built from, unless it is the user's own."""


def site_model(site: Site) -> Model:
    """agents + spill = the supply of every asset, with 0 ≤ spill ≤ generation."""
    periods, hours = site.horizon.periods, site.horizon.hours
    allocation = cp.Variable(periods)
    parts = [(named, named.asset.model(hours)) for named in site.assets]
    constraints = [constraint for _, part in parts for constraint in part.constraints]
    dispatch = {named.name: Dispatch(named.kind, {"kw": part.supply, **part.series}) for named, part in parts}
    supply = sum(part.supply for _, part in parts)
    if generation := [part.supply for _, part in parts if part.can_spill]:
        spill = cp.Variable(periods, nonneg=True)
        constraints.append(spill <= sum(generation))
        dispatch["spill"] = Dispatch("spill", {"kw": -spill})
        supply -= spill
    cost = sum(each for _, part in parts for each in part.costs.values())
    costs = {
        f"{named.name} {label}": each
        for named, part in parts
        for label, each in (part.costs | part.reported_costs).items()
    }
    problem = cp.Problem(cp.Minimize(cost), [*constraints, allocation == supply])
    return Model(problem, allocation, costs, dispatch, site.horizon, site)


def user_model(master: UserMaster, horizon: Horizon) -> Model:
    """`master(allocation)`, or `master(allocation, horizon)`, returns a cost and a list of constraints."""
    allocation = cp.Variable(horizon.periods)
    name = getattr(master, "__name__", "the master")
    try:
        wants_horizon = "horizon" in inspect.signature(master).parameters
        returned = master(allocation, horizon=horizon) if wants_horizon else master(allocation)
    except (Exception, SystemExit) as error:
        raise InputError(f"the master function {name} raised {type(error).__name__}: {error}") from error
    try:
        cost, constraints = returned
        costs = (
            {str(part): cp.sum(each) for part, each in cost.items()}
            if isinstance(cost, dict)
            else {"cost": cp.sum(cost)}
        )
        # The zero term keeps the allocation in the model even if the function leaves it out.
        problem = cp.Problem(cp.Minimize(sum(costs.values()) + 0 * cp.sum(allocation)), list(constraints))
    except (TypeError, ValueError) as error:
        raise InputError(
            f"the master function {name} must return a CVXPY cost and a list of constraints ({error})."
        ) from error
    require_distinct_ids(problem)
    dispatch = {
        variable.name(): Dispatch("user", {"kw": variable})
        for variable in problem.variables()
        if variable.shape == allocation.shape and variable.name() != f"var{variable.id}"
    }
    return Model(problem, allocation, costs, dispatch, horizon)


def build_model(site: Site, master: UserMaster | None) -> Model:
    """The model of the site's assets, or that of the master function if there is one."""
    if master is None:
        return site_model(site)
    if site.assets:
        site.notes.warnings.append(Caution("the master function replaces the assets in operator.toml."))
    return user_model(master, site.horizon)


def fit_to_fleet(model: Model, fleet: Span) -> Model:
    """The same model, unless knowing the fleet's bounds lets an asset tighten its limits."""
    if model.site is None:
        return model
    assets = model.site.assets
    spans = [named.asset.supply_span for named in assets]
    fitted = []
    for index, named in enumerate(assets):
        others = spans[:index] + spans[index + 1 :]
        wanted = fleet[0] - sum(most for _, most in others), fleet[1] - sum(least for least, _ in others)
        fitted.append(replace(named, asset=named.asset.fitted(wanted)))
    unchanged = all(new.asset is old.asset for new, old in zip(fitted, assets, strict=True))
    return model if unchanged else site_model(replace(model.site, assets=fitted))
