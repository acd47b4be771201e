"""The one question of a run with noise, and what an agent makes of its profile before it adds the noise."""

from dataclasses import dataclass

import numpy as np

from gridveil.energy_io.arrays import Floats
from gridveil.protocol.accounting import Budget
from gridveil.protocol.questions import Question, Settle

CLIP = 1.0
"""The largest Euclidean norm of one agent's answer. A question's gains bring kW to this unit."""
SIGMA_RANGE = (1e-2, 1e7)
SIZE_CLASSES = 2.0 ** np.arange(-8, 25)
"""The norms at which agents are counted."""


@dataclass(frozen=True)
class Noisy(Question[Floats]):
    """Answer `step` with a profile, but give only a bounded outline of that profile, with noise."""

    step: Question
    gains: Floats
    """The outline is the profile's first cosine coefficients, each times its gain."""
    counts_sizes: bool
    """In place of the outline, give a count of 1 that is split between the size classes around its norm."""
    sigma: float
    """The standard deviation on each value of the sum, without the noise of the resisted coalition."""
    epsilon: float
    delta: float
    """With `epsilon`, the budget of the whole run."""

    @property
    def clip(self) -> float:
        return CLIP

    @property
    def budget(self) -> Budget:
        return Budget(self.epsilon, self.delta)

    @property
    def loss(self) -> float:
        """What this sum takes from the budget's `loss`."""
        return (CLIP / self.sigma) ** 2

    @property
    def settles(self) -> bool:
        """Whether the profile is a schedule, to be held ready for adoption."""
        return isinstance(self.step, Settle)

    def fits(self, periods: int) -> bool:
        one_profile = (
            not isinstance(self.step, Noisy) and self.step.fits(periods) and self.step.answer_length(periods) == periods
        )
        shaped = self.gains.ndim == 1 and 0 < len(self.gains) <= periods
        return one_profile and shaped and SIGMA_RANGE[0] <= self.sigma <= SIGMA_RANGE[1] and self.budget.is_valid()

    def answer_length(self, periods: int) -> int:
        return len(SIZE_CLASSES if self.counts_sizes else self.gains)

    def read(self, total: Floats, periods: int) -> Floats:
        return total

    def unclipped_answers(self, profiles: Floats) -> Floats:
        """A row for each row of profiles. An idle agent's is zero."""
        outlines = cosine_coefficients(profiles)[:, : len(self.gains)] * self.gains
        return size_counts(np.linalg.norm(outlines, axis=1)) if self.counts_sizes else outlines


def cosine_coefficients(profiles: Floats) -> Floats:
    """The orthonormal DCT-II of each row, slowest wave first. By NumPy's FFT, since an agent does not load SciPy."""
    periods = profiles.shape[-1]
    spectrum = np.fft.rfft(np.concatenate([profiles, profiles[..., ::-1]], axis=-1))[..., :periods]
    coefficients = (spectrum * np.exp(-0.5j * np.pi * np.arange(periods) / periods)).real / np.sqrt(2 * periods)
    coefficients[..., 0] /= np.sqrt(2)
    return coefficients


def size_counts(norms: Floats) -> Floats:
    """For each norm, shares of the two classes around it whose weighted mean is that norm. Zero counts nowhere."""
    classes = np.arange(len(SIZE_CLASSES))
    places = np.interp(norms, np.append(0, SIZE_CLASSES), np.append(-1, classes))
    return np.maximum(1 - abs(places[:, None] - classes), 0)
