"""What is asked in each round of a run with noise. It follows from public facts and the options alone."""

import math
from dataclasses import dataclass

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.operator_node.noisy.advice import signal_to_noise
from gridveil.operator_node.noisy.options import NoiseOptions
from gridveil.protocol.horizon import Horizon

_FEWEST_SUMS, _MOST_SUMS, _SUMS_PER_OCTAVE = 12, 48, 7
_WAVES_PER_ROOT_SIGNAL = 4.5
_LEAST_GAIN = 0.15
_COUNTED_AGENTS_PER_NOISE = 16
_COUNT_SHARE_RANGE = (0.04, 0.12)
_FIRST_TURN, _LAST_TURN = 0.25, 0.7
"""As shares of the steps. On/off agents commit between these, and the schedule is the mean of the steps after."""


@dataclass(frozen=True)
class Design:
    """One count of the agents by size, then `steps` steps, then the sum of the schedules."""

    signal: float
    """The group's signal-to-noise ratio."""
    steps: int
    gains: Floats
    """From 1 down: the weight of each cosine coefficient in an answer. Slow waves stand out of the noise best."""

    @classmethod
    def choose(cls, noise: NoiseOptions, horizon: Horizon, agents: int, neighbours: int) -> "Design":
        """The clearer the sums, the more of them, and the finer their detail."""
        signal, waves = signal_to_noise(noise.budget, agents, neighbours), np.arange(horizon.periods)
        sums = noise.sums or round(np.clip(_SUMS_PER_OCTAVE * math.log2(signal), _FEWEST_SUMS, _MOST_SUMS))
        if noise.smoothing_minutes is None:
            days = max(horizon.periods * horizon.hours / 24, 1)
            gains = 1 / (1 + waves / (_WAVES_PER_ROOT_SIGNAL * math.sqrt(signal * days)))
        else:
            # Half a wave of coefficient k lasts the horizon divided by k.
            gains = (waves * noise.smoothing_minutes <= horizon.periods * horizon.step_s / 60).astype(float)
        return cls(signal, sums - 2, gains[gains > _LEAST_GAIN])

    @property
    def count_share(self) -> float:
        """Of the budget, for the count."""
        return float(np.clip((_COUNTED_AGENTS_PER_NOISE / self.signal) ** 2, *_COUNT_SHARE_RANGE))

    def free_turns(self, step: int) -> Floats:
        """The on/off agents that have not committed at this step, counted from 0. Most commit early."""
        progress = ((step + 1) / self.steps - _FIRST_TURN) / (_LAST_TURN - _FIRST_TURN)
        return np.array([math.sqrt(np.clip(progress, 0, 1)), 1])

    def is_in_schedule(self, step: int) -> bool:
        """Whether every agent has committed by this step, so that a mean of it and later ones keeps their rules."""
        return bool(self.free_turns(step)[0] == 1)
