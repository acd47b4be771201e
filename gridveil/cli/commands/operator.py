"""Run the operator, on its own host.

Each option can also come from the environment: GRIDVEIL_TIME_LIMIT for --time-limit, and so on.
Ctrl-C aborts the run for everyone. After SIGTERM or a crash, the agents wait for a new operator.
"""

import argparse
import os
import sys
import time
from pathlib import Path

from gridveil.cli import options
from gridveil.launch import terminal

EXAMPLE = "gridveil operator --file operator.toml --roster roster.toml --key operator.secret --out out"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The operator's file, key and options."""
    add = parser.add_argument
    add("--file", type=Path, required=True, metavar="FILE", help="the horizon and the operator's assets")
    options.add_identity(parser)
    options.add_out(parser)
    options.add_options_of(parser, "operator")
    options.read_environment(parser)


def main(arguments: argparse.Namespace) -> int:
    """Conduct one run, write its result, and give the status's exit code."""
    started = time.monotonic()
    from gridveil.cli.identity import open_port, read_identity
    from gridveil.cli.summary import conclude
    from gridveil.energy_io.errors import InputError
    from gridveil.launch.load_model import load_model
    from gridveil.launch.output import require_writable
    from gridveil.launch.progress import ProgressLine
    from gridveil.operator_node.network.process import Operator, OperatorSettings
    from gridveil.operator_node.result import remove_record, write_record
    from gridveil.options.settings import network_options, solve_options, warn_of_small_group

    me, out = read_identity(arguments, as_operator=True), arguments.out
    if (arguments.min_agents or 0) > len(me.roster.agents):
        raise InputError(f"--min-agents is {arguments.min_agents}, but {arguments.roster} lists fewer. Lower it.")
    require_writable(out)
    model = load_model(arguments.file, arguments.master, lambda warning: terminal.warn(str(warning)))
    progress = ProgressLine(arguments.quiet or arguments.json, started)
    values = vars(arguments)
    warn_of_small_group(values, lambda: len(me.roster.agents), terminal.warn)
    settings = OperatorSettings(
        solve_options(values),
        network_options(values),
        started,
        progress.show,
        lambda: remove_record(out),
        arguments.transcript,
        on_joining=progress.joining,
    )
    operator = Operator(me.roster, me.keys, open_port(arguments, me.entry), model, settings)
    progress.say(f"waiting for {len(me.roster.agents)} agents at {me.entry.address}")
    record = operator.run()
    progress.close()
    remove_record(out)
    operator.save_transcript(out)
    write_record(record, out)
    code = conclude(arguments, record, out, with_schedules=False)
    if record.status == "aborted":
        # HiGHS may still be solving in the method's thread, and cannot be shut down in order.
        sys.stdout.flush()
        os._exit(code)
    return code
