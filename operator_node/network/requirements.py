"""What a run's options require of the agents' protocol revision."""

from dataclasses import dataclass

from gridveil.operator_node.options import SolveOptions
from gridveil.protocol.noisy import Noisy
from gridveil.protocol.revisions import FIRST_REVISION, NO_BASELINE_REVISION, method_revision
from gridveil.protocol.wire_names import QUESTION_NAMES


@dataclass(frozen=True)
class Requirement:
    """The oldest revision that can take part, and the option that rules out older ones."""

    revision: int = FIRST_REVISION
    option: str = ""

    @property
    def complaint(self) -> str:
        """Completes a sentence that starts with the names of the agents that fall short."""
        return f"must be upgraded to a newer gridveil for {self.option}. Upgrade, or run without that option"


def requirement_of(options: SolveOptions) -> Requirement:
    """The strictest requirement among these options."""
    requirements = [Requirement(method_revision(options.method), f"--method {options.method}")]
    if options.noise:
        requirements.insert(0, Requirement(QUESTION_NAMES[Noisy].revision, "--epsilon"))
    if not options.baseline:
        requirements.append(Requirement(NO_BASELINE_REVISION, "--no-baseline"))
    return max(requirements, key=lambda requirement: requirement.revision)
