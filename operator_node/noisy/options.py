"""What a user can set in a run with noise."""

from dataclasses import dataclass

from gridveil.energy_io.errors import InputError
from gridveil.protocol.accounting import DEFAULT_DELTA, DELTA_RANGE, EPSILON_RANGE, Budget

NOISY_METHOD = "proximal"
DEFAULT_RISK = 0.05
RANGES = {
    "epsilon": EPSILON_RANGE,
    "delta": DELTA_RANGE,
    "clip_kw": (1e-3, 1e6),
    "sums": (3, 200),
    "smoothing_minutes": (0, 1e5),
    "risk": (1e-9, 0.5),
}


@dataclass(frozen=True)
class NoiseOptions:
    """Only ε is needed. What is None is chosen from public facts. Raises InputError for a value out of range."""

    epsilon: float
    delta: float = DEFAULT_DELTA
    clip_kw: float | None = None
    """The largest Euclidean norm of one agent's answer."""
    sums: int | None = None
    smoothing_minutes: float | None = None
    """Detail that is shorter than this is not asked for."""
    risk: float = DEFAULT_RISK
    """The chance that the noise may hide a breach of the site's hard limits."""

    def __post_init__(self) -> None:
        for name, (least, most) in RANGES.items():
            value, kinds = getattr(self, name), int if name == "sums" else int | float
            if value is None and name in ("clip_kw", "sums", "smoothing_minutes"):
                continue
            if isinstance(value, bool) or not isinstance(value, kinds) or not least <= value <= most:
                raise InputError(
                    f"{name} is {value!r}. Give a {'whole ' * (kinds is int)}number from {least:g} to {most:g}."
                )

    @property
    def budget(self) -> Budget:
        return Budget(float(self.epsilon), float(self.delta))
