"""Scoring the attack: its guesses against the agents' files."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from gridveil.audit.attack.cars import KW, NEED
from gridveil.audit.attack.search import guess_cars
from gridveil.audit.observing import ObservedRun
from gridveil.audit.stays import by_chance, matches, true_stays
from gridveil.energy_io.arrays import Floats, Indices
from gridveil.protocol.horizon import Horizon


@dataclass(frozen=True)
class Reconstruction:
    """Stays and guesses are rows of arrival and departure, in periods from the horizon's start, and kWh."""

    stays: Floats
    guesses: Floats
    matched: Indices
    """For each stay, the row of the guess that recovers it, or −1."""
    by_chance: float
    sums: int
    misfit: float
    """What the guesses leave unexplained, as a share of the sums that were fitted."""
    timed_out: bool

    @property
    def recovered(self) -> int:
        """How many stays were found."""
        return int((self.matched >= 0).sum())

    def figures(self) -> dict[str, object]:
        """For --json."""
        counts = {"cars": len(self.stays), "recovered": self.recovered, "guesses": len(self.guesses)}
        search = {"sums": self.sums, "misfit": self.misfit, "timed_out": self.timed_out}
        return {**counts, "by_chance": self.by_chance, **search}


def reconstruct(run: ObservedRun, horizon: Horizon, seconds: float, say: Callable[[str], None]) -> Reconstruction:
    """The attack is handed only what the operator heard. It is allowed as many guesses as there are cars."""
    guess = guess_cars(run.heard, horizon.periods, run.record.agents, seconds, say)
    stays, charger_kw = true_stays(run.group.households, horizon)
    cars, period_kwh = guess.cars[: len(stays)], charger_kw * horizon.hours
    guesses = np.column_stack([cars[:, :NEED], cars[:, NEED] * cars[:, KW] * horizon.hours])
    matched, chance = matches(stays, period_kwh, guesses), by_chance(stays, period_kwh)
    return Reconstruction(stays, guesses, matched, chance, len(run.heard), guess.misfit, guess.timed_out)
