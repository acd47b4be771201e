"""The parts of an audit that run the scenario: the attack, and the price of noise."""

import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from gridveil.audit.observing import ObservedRun, observe
from gridveil.audit.price import Price, outcome, yardstick
from gridveil.audit.reconstruction import Reconstruction, reconstruct
from gridveil.operator_node.fleet import Aborted
from gridveil.operator_node.master.model import Model
from gridveil.operator_node.master.program import OutOfTime, SolverFailed
from gridveil.operator_node.options import NetworkOptions, SolveOptions

_RUN_SHARE = 0.25
"""Of the attack's time, the most for an exact run. The attack uses only the early sums of a long one."""
_SHORTEST_SOLVE_S = 5.0


@dataclass(frozen=True)
class Trials:
    """A scenario, and the options of the run to be judged. Each trial raises InputError or Aborted."""

    model: Model
    paths: Mapping[str, Path]
    solve_options: SolveOptions
    network_options: NetworkOptions
    say: Callable[[str], None]

    def attack(self, seconds: float) -> Reconstruction:
        """Run, and search the sums for cars, within about this time. A run with noise is never cut short."""
        started, options = time.monotonic(), self.solve_options
        run = self._run(options if options.noise else replace(options, time_limit=_RUN_SHARE * seconds), "the run")
        return reconstruct(run, self.model.horizon, started + seconds - time.monotonic(), self.say)

    def price(self, runs: int, seconds: float) -> Price:
        """Of the noise. `seconds` limits each solve that the runs are judged with."""
        seconds, outcomes = max(seconds, _SHORTEST_SOLVE_S), []
        for number in range(1, runs + 1):
            run = self._run(self.solve_options, f"run {number} of {runs}")
            try:
                outcomes.append(outcome(self.model, run, seconds))
            except (SolverFailed, OutOfTime) as failure:
                raise Aborted(f"the site could not be dispatched for the true total: {failure}") from None
        self.say("solving with no noise, to compare")
        return Price(yardstick(self.model, self.paths, seconds), outcomes)

    def _run(self, options: SolveOptions, name: str) -> ObservedRun:
        return observe(
            self.model, self.paths, options, self.network_options, lambda at: self.say(f"{name}: round {at.round}")
        )
