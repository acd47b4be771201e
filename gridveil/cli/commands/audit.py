"""Say what the operator can learn from a scenario. Reads every file: not private."""

import argparse

from gridveil.cli import console, options
from gridveil.protocol.constants import MAX_AGENTS, METHODS, MIN_AGENTS

EXAMPLE = "gridveil audit street --sharing seeded --min-group 5"
DEFAULT_DOMINANCE = 0.75


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    options.add_scenario(parser)
    add("--method", choices=METHODS, default=METHODS[0], help="of the run to be judged (default: prices)")
    options.add_sharing(parser)
    add(
        "--min-group",
        type=options.ranged(int, 2, MAX_AGENTS),
        default=MIN_AGENTS,
        metavar="N",
        help=f"a total to which fewer agents add anything exposes them (default: {MIN_AGENTS})",
    )
    add(
        "--dominance",
        type=options.ranged(float, 0.5, 1),
        default=DEFAULT_DOMINANCE,
        metavar="SHARE",
        help=f"so does a total of which one agent makes up this share (default: {DEFAULT_DOMINANCE})",
    )


def main(arguments: argparse.Namespace) -> int:
    from dataclasses import asdict

    from gridveil.audit.exposure import Thresholds, audit
    from gridveil.audit.text import audit_lines, span
    from gridveil.launch.scenario_files import OPERATOR_FILE, agent_paths
    from gridveil.operator_node.site import read_site

    paths = agent_paths(arguments.scenario)
    horizon = read_site(arguments.scenario / OPERATOR_FILE).horizon
    thresholds = Thresholds(arguments.min_group, arguments.dominance)
    found = audit(paths, horizon, arguments.method, arguments.sharing, arguments.neighbours, thresholds)
    exposures = []
    for exposure in found.exposures:
        start, end = span(exposure, horizon)
        exposures.append(asdict(exposure) | {"start": start.isoformat(), "end": end.isoformat()})
    as_json = asdict(found) | {
        "exposures": exposures,
        "resists_agents": found.resists_agents,
        "exposed_agents": found.exposed_agents,
        "exposed_periods": found.exposed_periods,
        "read_every_file": True,
    }
    console.show(arguments, audit_lines(found, horizon), as_json)
    return 0
