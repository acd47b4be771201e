"""Say what the operator can learn from a scenario, and what noise would cost. Reads every file: not private."""

import argparse
from contextlib import closing
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from gridveil.cli import console, options
from gridveil.launch import terminal
from gridveil.protocol.constants import MAX_AGENTS, MIN_AGENTS, Exit

if TYPE_CHECKING:
    from gridveil.audit.text import Parts
    from gridveil.audit.trials import Trials

EXAMPLE = "gridveil audit street --reconstruct"
DEFAULT_DOMINANCE = 0.75
DEFAULT_RUNS = 5
DEFAULT_SECONDS = 45


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The scenario, the options of the run to be judged, and the audit's own."""
    add = parser.add_argument
    options.add_scenario(parser)
    options.add_options(parser, ["method"])
    options.add_sharing(parser)
    options.add_options_of(parser, "audit")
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
    add("--reconstruct", action="store_true", help="play the operator: recover cars from the sums, and draw them")
    add(
        "--time-limit",
        type=options.ranged(float, 0),
        default=DEFAULT_SECONDS,
        metavar="SECONDS",
        help=f"for --reconstruct, and for each solve that --epsilon is compared with (default: {DEFAULT_SECONDS})",
    )
    add(
        "--runs",
        type=options.ranged(int, 1, 1000),
        default=DEFAULT_RUNS,
        metavar="N",
        help=f"how many runs show the price of --epsilon (default: {DEFAULT_RUNS})",
    )
    options.add_out(parser, "audit")


def main(arguments: argparse.Namespace) -> int:
    """Print the audit. Only --reconstruct writes a file."""
    from gridveil.audit.exposure import Thresholds, audit
    from gridveil.audit.text import audit_lines, span
    from gridveil.launch.scenario_files import OPERATOR_FILE, agent_paths
    from gridveil.operator_node.fleet import Aborted
    from gridveil.operator_node.options import NetworkOptions
    from gridveil.operator_node.site import read_site
    from gridveil.options import settings

    values, paths = vars(arguments) | {"time_limit": None}, agent_paths(arguments.scenario)
    solve_options, network_options = settings.solve_options(values), settings.filled(NetworkOptions, values)
    horizon = read_site(arguments.scenario / OPERATOR_FILE).horizon
    found = audit(paths, horizon, solve_options, network_options, Thresholds(arguments.min_group, arguments.dominance))
    settings.warn_of_small_group(values, lambda: len(paths), terminal.warn)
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
        "reconstruction": None,
        "price": None,
    }
    parts: Parts = {}
    if arguments.reconstruct or solve_options.noise:
        from gridveil.audit.trials import Trials
        from gridveil.launch.load_model import load_model
        from gridveil.launch.progress import ProgressLine

        model = load_model(arguments.scenario / OPERATOR_FILE, None, lambda _: None)
        progress = ProgressLine(arguments.quiet)
        try:
            with console.ending_at_once_on_interrupt(arguments), closing(progress):
                parts = _try_out(Trials(model, paths, solve_options, network_options, progress.say), arguments, as_json)
        except Aborted as reason:
            console.fail(arguments, "aborted", f"{reason}.")
            return Exit.ABORTED
    console.show(arguments, audit_lines(found, horizon, parts), as_json)
    return 0


def _try_out(trials: "Trials", arguments: argparse.Namespace, as_json: dict[str, Any]) -> "Parts":
    """Gives the findings in words, and adds them to `as_json`."""
    from gridveil.audit.picture import PICTURE_FILE, stays_picture
    from gridveil.audit.trial_text import price_points, reconstruction_points
    from gridveil.energy_io.writing import write_whole
    from gridveil.launch.output import require_writable

    parts: Parts = {}
    if arguments.reconstruct:
        require_writable(arguments.out)
        found, picture = trials.attack(arguments.time_limit), arguments.out / PICTURE_FILE
        write_whole(picture, stays_picture(found, trials.model.horizon))
        parts["What a curious operator recovers"] = reconstruction_points(found, picture)
        as_json["reconstruction"] = found.figures() | {"picture": str(picture)}
    if trials.solve_options.noise:
        price = trials.price(arguments.runs, arguments.time_limit)
        parts["What the noise costs"] = price_points(price)
        runs = [asdict(run) for run in price.runs]
        as_json["price"] = {"share_kept": price.share_kept, **asdict(price.yardstick), "runs": runs}
    return parts
