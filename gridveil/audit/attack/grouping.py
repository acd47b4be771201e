"""From a mix of candidates to single cars."""

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from gridveil.audit.attack.cars import KW, plugged_in
from gridveil.audit.attack.fitting import Mix
from gridveil.energy_io.arrays import Floats

_SAME_POWER = 0.05
"""Clusters whose power differs by less than this share are taken for one kind of charger."""
_FILLED = 0.999
_MOST_LAYERS = 100
_ENOUGH_CARS = 0.85
"""For each agent."""
_FRAGMENT = 0.2
"""Of the candidates' power. Less than this is taken for no car."""


def cars_in(mix: Mix, periods: int) -> Floats:
    """Whole cars.

    A car between whole periods shows as a cluster of candidates at most one period apart, whose weights add up to its
    power. Cars that are alike share a cluster, which is split into cars of the fleet's usual power.
    """
    candidates, kw = mix.cars[:, :KW], mix.weights * mix.cars[:, KW]
    movable = candidates[:, 2] < _lengths(candidates)
    fixed_kw = kw[~movable] @ plugged_in(candidates[~movable], periods)
    candidates, kw = candidates[movable], kw[movable]
    apart = cdist(candidates, candidates, "chebyshev")
    _, cluster_of = connected_components(apart <= 1)
    usual_kw = usual_power(np.bincount(cluster_of, kw).astype(float)) if len(kw) else float(fixed_kw.max())
    cars = []
    for members in (cluster_of == cluster for cluster in np.unique(cluster_of)):
        total_kw = kw[members].sum()
        count, compact = round(total_kw / usual_kw), apart[np.ix_(members, members)].max() <= 1
        several = count > 1 and (not compact or abs(total_kw / count / usual_kw - 1) < _SAME_POWER)
        cars += _split(candidates[members], kw[members], usual_kw if several else max(total_kw, usual_kw))
    cars = [_topped_up(candidate, car_kw, usual_kw, fixed_kw) for candidate, car_kw in cars]
    cars += _without_slack(fixed_kw, usual_kw)
    return np.array([[*candidate, car_kw] for candidate, car_kw in cars]).reshape(-1, 4)


def groupings_of_exact(mix: Mix, periods: int, agents: int) -> list[Floats]:
    """Its clusters. Where like cars have run together into too few of those, also one equal car for each agent."""
    cars = cars_in(mix, periods)
    if len(cars) >= _ENOUGH_CARS * agents:
        return [cars]
    return [cars, _equal_cars(mix, float(cars[:, KW].sum()) / agents)]


def groupings_of_rough(mix: Mix, periods: int) -> list[Floats]:
    """Two readings of an inexact mix: by its clusters, and as cars that all have the candidates' power."""
    kw = float(mix.cars[0, KW])
    return [cars[cars[:, KW] > _FRAGMENT * kw] for cars in (cars_in(mix, periods), _equal_cars(mix, kw))]


def _equal_cars(mix: Mix, car_kw: float) -> Floats:
    return np.array([[*car, kw] for car, kw in _split(mix.cars[:, :KW], mix.weights * mix.cars[:, KW], car_kw)])


def _lengths(candidates: Floats) -> Floats:
    return candidates[..., 1] - candidates[..., 0]


def _topped_up(candidate: Floats, kw: float, usual_kw: float, fixed_kw: Floats) -> tuple[Floats, float]:
    """A car with less than a period to spare shows partly as fixed power. Takes that part out of `fixed_kw`."""
    if kw >= usual_kw or _lengths(candidate) - candidate[2] > 1 + _SAME_POWER:
        return candidate, kw
    taken = np.minimum(fixed_kw, (usual_kw - kw) * plugged_in(candidate[None], len(fixed_kw))[0])
    fixed_kw -= taken
    car_kw = kw + float(taken.max())
    return np.append(candidate[:2], (kw * candidate[2] + taken.sum()) / car_kw), car_kw


def _without_slack(fixed_kw: Floats, usual_kw: float) -> list[tuple[Floats, float]]:
    """Cars that charge throughout their stay, peeled off the fixed power in layers of one charger."""
    cars, left = [], fixed_kw.copy()
    for _ in range(min(round(fixed_kw.max() / usual_kw), _MOST_LAYERS) if usual_kw else 0):
        layer = np.minimum(left, usual_kw)
        left -= layer
        edges = np.flatnonzero(np.diff(layer > usual_kw / 2, prepend=False, append=False))
        cars += [(np.array([a, b, layer[a:b].sum() / usual_kw]), usual_kw) for a, b in edges.reshape(-1, 2)]
    return [(candidate, _FILLED * kw) for candidate, kw in cars]


def usual_power(cluster_kw: Floats) -> float:
    """The power that clusters share most often, leaving aside the many slight ones of an inexact fit."""
    alike = abs(np.log(cluster_kw[:, None] / cluster_kw)) < _SAME_POWER
    support = np.sqrt(cluster_kw) * (alike.sum(axis=1) - 1 + _SAME_POWER / (1 + cluster_kw))
    return float(np.median(cluster_kw[alike[support.argmax()]]))


def _split(candidates: Floats, kw: Floats, car_kw: float) -> list[tuple[Floats, float]]:
    """Take cars of at most `car_kw` out of a cluster, each where it is gathered from the nearest candidates."""
    distances = cdist(candidates, candidates)
    nearest_first = distances.argsort(axis=1)
    distances, left, cars = np.take_along_axis(distances, nearest_first, axis=1), kw.copy(), []
    while left.sum() > (1 - _FILLED) * kw.sum():
        offered = left[nearest_first]
        taken = np.clip(car_kw - (offered.cumsum(axis=1) - offered), 0, offered)
        centre = np.where(left > 0, (taken * distances**2).sum(axis=1), np.inf).argmin()
        parts, weights = nearest_first[centre], taken[centre]
        cars.append((weights @ candidates[parts] / weights.sum(), float(weights.sum())))
        left[parts] -= weights
    return cars
