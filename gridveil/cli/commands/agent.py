"""Run one agent, on its own host.

Each option can also come from the environment: GRIDVEIL_MIN_GROUP for --min-group, and so on.
"""

import argparse
from pathlib import Path

from gridveil.cli import console, options
from gridveil.launch import terminal
from gridveil.protocol.constants import Exit

EXAMPLE = "gridveil agent --file home-1.toml --roster roster.toml --key home-1.secret --out out"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The agent's file, key and guards."""
    add = parser.add_argument
    add("--file", type=Path, required=True, metavar="FILE", help="this agent's devices")
    options.add_identity(parser)
    options.add_out(parser)
    options.add_options_of(parser, "agent")
    add("--always-join", action="store_true", help="if the file is broken, join to say so, so that nobody waits")
    options.read_environment(parser)


def main(arguments: argparse.Namespace) -> int:
    """Take part in a run. Gives 0 once a schedule is adopted."""
    from gridveil.agent_node.network.guards import Guards
    from gridveil.agent_node.network.process import run_agent
    from gridveil.agent_node.network.settings import AgentSettings, Seat
    from gridveil.agent_node.schedule import SCHEDULE_FILE
    from gridveil.cli.identity import open_port, read_identity
    from gridveil.energy_io.toml_file import read_toml
    from gridveil.launch.output import require_writable
    from gridveil.options.settings import filled, ocpp_options

    me = read_identity(arguments, as_operator=False)
    # The devices can be read only against the operator's horizon, but a broken file need not wait for that.
    if not arguments.always_join:
        read_toml(arguments.file)
        require_writable(arguments.out)
    seat = Seat(me.roster.agents.index(me.entry), arguments.file, arguments.out)
    guards, ocpp = filled(Guards, vars(arguments)), ocpp_options(vars(arguments))
    settings = AgentSettings([seat], lambda warning: terminal.warn(str(warning)), guards, arguments.timeout, ocpp)
    listener = open_port(arguments, me.entry)
    if not arguments.json:
        console.show(arguments, [f"{me.entry.name}: waiting for the operator at {me.roster.operator.address}"], None)
    outcome = run_agent(me.roster, me.keys, listener, settings)
    if outcome.exit == Exit.DONE:
        schedule = arguments.out / SCHEDULE_FILE
        console.show(
            arguments,
            [f"{me.entry.name}: adopted {schedule}"],
            {"status": "adopted", "schedule": str(schedule)},
        )
    else:
        console.fail(
            arguments,
            "error" if outcome.exit == Exit.INVALID else outcome.exit.name.lower(),
            outcome.message,
        )
    return outcome.exit
