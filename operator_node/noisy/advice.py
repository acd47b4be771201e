"""Whether a group is large enough for its ε, from public facts alone."""

import math

from gridveil.operator_node.noisy.options import NoiseOptions
from gridveil.protocol.accounting import EPSILON_RANGE, Budget, noise_makers
from gridveil.protocol.constants import MAX_AGENTS
from gridveil.protocol.graph import degree

_SERVING_RATIO = 30.0
"""Below this signal-to-noise ratio, real fleets of cars lose about a third of the saving, or more."""
_SEARCH_STEP = 1.05


def signal_to_noise(budget: Budget, agents: int, neighbours: int) -> float:
    """The total of answers that are alike and fill the bound, over the noise on a sum that takes the whole budget."""
    return math.sqrt(budget.loss * agents * noise_makers(agents, neighbours))


def small_group_warning(noise: NoiseOptions, agents: int, sharing: str, neighbours: int | None) -> str | None:
    """What to tell the user before any budget is spent, if the noise would swamp the sums. `neighbours` is as asked."""

    def serves(epsilon: float, size: int, mode: str = sharing, asked: int | None = neighbours) -> bool:
        return signal_to_noise(Budget(epsilon, noise.delta), size, degree(size, mode, asked)) >= _SERVING_RATIO

    if serves(noise.epsilon, agents):
        return None
    sizes = (size for size in _rising(agents, MAX_AGENTS) if serves(noise.epsilon, math.ceil(size)))
    epsilons = (epsilon for epsilon in _rising(noise.epsilon, EPSILON_RANGE[1]) if serves(epsilon, agents))
    remedies = [f"about {math.ceil(size):,} agents" for size in [next(sizes, None)] if size]
    remedies += [f"--epsilon {epsilon:g}" for epsilon in [next(epsilons, None)] if epsilon]
    if serves(noise.epsilon, agents, "neighbours", None):
        remedies.append("the default sharing, which resists a smaller coalition")
    return (
        f"at --epsilon {noise.epsilon:g} the noise would swamp the sums of {agents:,} agents: a third of the saving "
        f"may be lost, or all of it. What would serve: {', or '.join(remedies) or 'more agents and a larger ε'}."
    )


def _rising(first: float, last: float) -> list[float]:
    """Numbers of two digits, a few percent apart."""
    steps = range(1, 1 + math.floor(math.log(last / first, _SEARCH_STEP)))
    return [float(f"{first * _SEARCH_STEP**step:.2g}") for step in steps]
