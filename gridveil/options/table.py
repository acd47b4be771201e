"""Every option of a run, once. Light enough for `--help` to import.

A new option is a row here, a row in docs/options.md, and a field of the same name where it takes effect
(see settings.py). The commands, the Python interface and `deploy` then all have it.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from gridveil.agent_node.ocpp.options import MIN_STEPS, OCPP_UNITS
from gridveil.energy_io.errors import InputError
from gridveil.operator_node.noisy.options import DEFAULT_RISK, RANGES
from gridveil.options.checks import Number, OneOf, agent_count, function_or_reference, switch, text
from gridveil.protocol.accounting import DEFAULT_DELTA
from gridveil.protocol.constants import (
    DEFAULT_GAP,
    DEFAULT_ROUND_BUDGET,
    DEFAULT_TIMEOUT_S,
    METHODS,
    MIN_AGENTS,
    OCPP_VERSIONS,
    SHARING_MODES,
)
from gridveil.protocol.graph import MIN_NEIGHBOURS

Values = Mapping[str, Any]
"""Checked values, by the option's name."""


@dataclass(frozen=True)
class Option:
    """`name` is the keyword in Python. The flag and the environment variable are spelled from it."""

    name: str
    check: Callable[[object], Any]
    help: str
    commands: tuple[str, ...]
    """Which of run, central, audit, operator and agent take it. `deploy` takes those of the last two."""
    default: Any = None
    metavar: str | None = None
    needs: str | None = None
    """Another option, without which this one would do nothing."""

    @property
    def flag(self) -> str:
        """As the command line spells it."""
        return flag_of(self.name)


_OPERATOR = ("run", "operator")
_PRIVACY = ("run", "operator", "audit")
_SOLVER = ("run", "central", "operator")
_SCHEDULES = ("run", "central", "agent")

# fmt: off
_ROWS = (
    Option("method", OneOf(METHODS), "how the optimum is found (default: chosen for the scenario)", _OPERATOR),
    Option("gap", Number(float, 0, 1), "relative gap to prove", _SOLVER, DEFAULT_GAP, "G"),
    Option("time_limit", Number(float, 0), "then adopt the best schedules found", _SOLVER, None, "SECONDS"),
    Option("master", function_or_reference, "your own model, in place of the operator's assets",
           _SOLVER, None, "FILE.py:FUNCTION"),
    Option("paper_b", Number(float, 1e-9, 1e12), "B of the paper's Algorithm 3", _OPERATOR, 1.0, "B"),

    Option("sharing", OneOf(SHARING_MODES), "who exchanges masks", _OPERATOR, SHARING_MODES[0]),
    Option("neighbours", Number(int, MIN_NEIGHBOURS), "of each agent (default: 16 or more, by size)",
           _OPERATOR, None, "K"),
    Option("transcript", switch, "save all that the operator receives, in transcript.jsonl", _OPERATOR, False),
    Option("no_baseline", switch, "do not sum the uncontrolled profile", _PRIVACY, False),

    Option("epsilon", Number(float, *RANGES["epsilon"]),
           "add noise, so that all that the operator receives is (E, D)-differentially private", _PRIVACY, None, "E"),
    Option("delta", Number(float, *RANGES["delta"]), "the D of --epsilon", _PRIVACY, DEFAULT_DELTA, "D", "epsilon"),
    Option("clip_kw", Number(float, *RANGES["clip_kw"]),
           "the largest Euclidean norm of one answer (default: from a noisy count of the agents by size)",
           _PRIVACY, None, "KW", "epsilon"),
    Option("sums", Number(int, *RANGES["sums"]), "how many sums share the budget (default: by the group's size)",
           _PRIVACY, None, "R", "epsilon"),
    Option("smoothing_minutes", Number(float, *RANGES["smoothing_minutes"]),
           "ask for no detail shorter than this (default: by the group's size)", _PRIVACY, None, "M", "epsilon"),
    Option("risk", Number(float, *RANGES["risk"]), "the accepted chance that noise hides a breach of a site's limit",
           _PRIVACY, DEFAULT_RISK, "P", "epsilon"),

    Option("timeout", Number(float, 0.1), "how long to wait for a silent party",
           ("run", "operator", "agent"), DEFAULT_TIMEOUT_S, "SECONDS"),
    Option("min_agents", agent_count, "go on without missing agents, down to N", ("operator",), None, "N"),
    Option("processes", Number(int, 1), "host the agents in P processes", ("run",), None, "P"),
    Option("scheduler", text, "run the agents on the workers of this Dask cluster", ("run",), None, "ADDRESS"),

    Option("trace", switch, "write trace.csv: a row per message, with no content", ("run",), False),
    Option("delay_ms", Number(float, 0, 60_000), "delay each message between two parties by D ms", ("run",), 0.0, "D"),
    Option("link_kbit", Number(float, 1e-3), "each party sends at R kbit/s", ("run",), None, "R"),

    Option("ocpp", OneOf(OCPP_VERSIONS), "also write each car's SetChargingProfile payload", _SCHEDULES),
    Option("ocpp_unit", OneOf(OCPP_UNITS), "its limits are in watts, or in amperes on each phase",
           _SCHEDULES, OCPP_UNITS[0], None, "ocpp"),
    Option("ocpp_max_steps", Number(int, MIN_STEPS), "it has at most N steps", _SCHEDULES, None, "N", "ocpp"),

    Option("min_group", agent_count, "an agent refuses a smaller group", ("agent",), MIN_AGENTS, "N"),
    Option("min_neighbours", Number(int, MIN_NEIGHBOURS), "an agent refuses to share masks with fewer",
           ("agent",), MIN_NEIGHBOURS, "K"),
    Option("max_rounds", Number(int, 1), "an agent answers no more rounds", ("agent",), DEFAULT_ROUND_BUDGET, "R"),
    Option("allow_roster_change", switch, "an agent goes on after a loss, which exposes whoever left",
           ("agent",), False),
    Option("max_epsilon", Number(float, *RANGES["epsilon"]),
           f"an agent declines a run with no noise, or with a budget above (E, {DEFAULT_DELTA:g})",
           ("agent",), None, "E"),
)
# fmt: on
OPTIONS = {option.name: option for option in _ROWS}


def flag_of(name: str) -> str:
    """time_limit is --time-limit."""
    return "--" + name.replace("_", "-")


def options_of(*commands: str) -> list[Option]:
    """The options that any of these commands takes, in the table's order."""
    return [option for option in _ROWS if set(commands) & set(option.commands)]


def changed(values: Values, *commands: str) -> list[Option]:
    """Those of the commands' options that are set to something other than their default."""
    return [option for option in options_of(*commands) if values.get(option.name) not in (None, option.default)]


def require_companions(values: Values, *commands: str) -> None:
    """Raises InputError for an option that would be ignored for want of another."""
    for option in changed(values, *commands):
        if option.needs and values.get(option.needs) is None:
            raise InputError(f"{option.flag} has no effect without {flag_of(option.needs)}. Give both, or neither.")
