"""Finding the periods in which a sum over all agents comes down to very few of them."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

import numpy as np

from gridveil.agent_node.household_group import HouseholdGroup
from gridveil.energy_io.arrays import Floats
from gridveil.operator_node.options import NetworkOptions, SolveOptions
from gridveil.operator_node.solve import default_method
from gridveil.protocol import ring
from gridveil.protocol.accounting import Budget
from gridveil.protocol.graph import degree
from gridveil.protocol.horizon import Horizon
from gridveil.protocol.questions import Survey
from gridveil.protocol.revisions import REVISION, announced_method

_NEGLIGIBLE_KW = 1e-6


@dataclass(frozen=True)
class Thresholds:
    """When a sum counts as exposing."""

    min_group: int
    """A sum to which fewer agents add anything exposes them."""
    dominance: float
    """So does a sum of which one agent makes up this share."""


@dataclass(frozen=True)
class Exposure:
    """A stretch of periods in which one sum comes down to these agents."""

    quantity: str
    """power, flexibility or uncontrolled."""
    reason: str
    """few or dominant."""
    agents: tuple[str, ...]
    first_period: int
    """Counted from 1, as is `last_period`."""
    last_period: int
    share: float
    """The most that these agents make up of the sum in any of these periods."""


@dataclass(frozen=True)
class Audit:
    """The run that was judged, and what its opening sums expose."""

    method: str
    sharing: str
    agents: int
    periods: int
    neighbours: int
    agents_beyond_paper_form: int
    baseline: bool
    """Whether the uncontrolled profile is summed."""
    privacy: Budget | None
    thresholds: Thresholds
    exposures: list[Exposure]

    @property
    def resists_agents(self) -> int:
        """It takes as many agents as each has neighbours to cut the graph of masks in two."""
        return self.neighbours - 1

    @property
    def exposed_agents(self) -> list[str]:
        """Each once."""
        return sorted({name for exposure in self.exposures for name in exposure.agents})

    @property
    def exposed_periods(self) -> list[int]:
        """Counted from 1."""
        return sorted({t for each in self.exposures for t in range(each.first_period, each.last_period + 1)})


def audit(
    paths: Mapping[str, Path], horizon: Horizon, options: SolveOptions, network: NetworkOptions, thresholds: Thresholds
) -> Audit:
    """Look at each agent's own part of the opening round's sums. Opens every file. Raises InputError."""
    names, method = list(paths), announced_method(options.method, REVISION)
    group = HouseholdGroup(list(paths.values()), horizon, method, len(paths))
    survey = Survey(stated_bounds=method in ("apm", "paper"), prices=np.empty((0, horizon.periods)))
    envelopes = [survey.read(row, horizon.periods) for group in group.answer(survey) for row in ring.decode(group)]
    beyond_paper_form = sum(not each.paper_form for each in envelopes)
    if not options.method and not options.noise:
        method = default_method(horizon.periods, not beyond_paper_form)
    parts = {
        "power": np.array([np.maximum(abs(each.lower), abs(each.upper)) for each in envelopes]),
        "flexibility": np.array([each.room for each in envelopes]),
    }
    if options.baseline:
        parts["uncontrolled"] = np.array([abs(each.uncontrolled) for each in envelopes])
    # A run with noise has no such round.
    exposures = [] if options.noise else list(_exposures(parts, names, thresholds))
    return Audit(
        method,
        network.sharing,
        len(names),
        horizon.periods,
        degree(len(names), network.sharing, network.neighbours),
        beyond_paper_form,
        options.baseline and not options.noise,
        options.noise.budget if options.noise else None,
        thresholds,
        sorted(exposures, key=lambda exposure: exposure.first_period),
    )


@dataclass(frozen=True)
class _Finding:
    reason: str
    agents: tuple[int, ...]


def _exposures(parts: Mapping[str, Floats], names: list[str], thresholds: Thresholds) -> Iterator[Exposure]:
    """`parts` has a row per agent for each sum. Consecutive periods with the same finding make one exposure."""
    found = {quantity: [_judge(period, thresholds) for period in kw.T] for quantity, kw in parts.items()}
    # Where few agents can take any power at all, the other sums add nothing to that.
    only_few = [finding is not None and finding.reason == "few" for finding in found["power"]]
    for quantity, findings in found.items():
        news = [None if few and quantity != "power" else each for few, each in zip(only_few, findings, strict=True)]
        first = 0
        for finding, run in groupby(news):
            end = first + len(list(run))
            if finding:
                kw = parts[quantity][:, first:end]
                share = float((kw[list(finding.agents)].sum(axis=0) / kw.sum(axis=0)).max())
                exposed = tuple(names[agent] for agent in finding.agents)
                yield Exposure(quantity, finding.reason, exposed, first + 1, end, round(share, 4))
            first = end


def _judge(kw: Floats, thresholds: Thresholds) -> _Finding | None:
    """One sum in one period, from the size of each agent's part."""
    contributors = np.flatnonzero(kw > _NEGLIGIBLE_KW)
    if not len(contributors):
        return None
    if len(contributors) < thresholds.min_group:
        return _Finding("few", tuple(contributors.tolist()))
    if kw.max() >= thresholds.dominance * kw.sum():
        return _Finding("dominant", (int(kw.argmax()),))
    return None
