"""Read a scenario and say what was understood. Reads every file: not private."""

import argparse
from collections import Counter

from gridveil.cli import console, options
from gridveil.launch import terminal
from gridveil.protocol.constants import METHODS

EXAMPLE = "gridveil check street"
_AGENT_SERIES_SHOWN = 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The scenario, and the method that is to serve it."""
    options.add_scenario(parser)
    parser.add_argument("--method", choices=METHODS, default=METHODS[0], help="also check that it serves every device")


def main(arguments: argparse.Namespace) -> int:
    """Read every file, and print what each was taken to mean."""
    from gridveil.agent_node.household_files import read_households
    from gridveil.launch.scenario_files import OPERATOR_FILE, agent_paths
    from gridveil.operator_node.site import read_site

    paths = agent_paths(arguments.scenario)
    site = read_site(arguments.scenario / OPERATOR_FILE)
    horizon = site.horizon
    homes = dict(zip(paths, read_households(list(paths.values()), horizon, arguments.method, len(paths)), strict=True))
    devices = Counter(device.kind for home in homes.values() for device in home.devices)
    agent_series = [f"{name} {line}" for name, home in homes.items() for line in home.notes.series]
    # Series that came from files are the ones that can be misread, so none of them is left out.
    shown = [line for n, line in enumerate(agent_series) if n < _AGENT_SERIES_SHOWN or ": listed; " not in line]
    notes = [site.notes, *(home.notes for home in homes.values())]
    warnings = [str(warning) for each in notes for warning in each.warnings]
    layout = f"{horizon.periods} periods of {horizon.step_s / 60:g} minutes"
    for warning in warnings:
        terminal.warn(warning)
    lines = [
        f"horizon   {layout} from {horizon.labels[0]} ({horizon.timezone})",
        f"operator  {', '.join(f'{each.name} ({each.kind})' for each in site.assets) or 'no assets'}",
        *(f"  {line}" for line in site.notes.series),
        f"agents    {len(homes)}, with {', '.join(f'{count} {kind}' for kind, count in devices.items())}",
        *(f"  {line}" for line in shown),
        *([f"  and {len(agent_series) - len(shown)} more listed series"] if len(shown) < len(agent_series) else []),
        "The scenario is valid. This check read every agent's file, so it is not private.",
    ]
    understood = {
        "periods": horizon.periods,
        "step_minutes": horizon.step_s / 60,
        "start": horizon.labels[0],
        "timezone": horizon.timezone,
        "assets": {each.name: each.kind for each in site.assets},
        "agents": len(homes),
        "devices": devices,
        "series": site.notes.series + agent_series,
        "warnings": warnings,
    }
    console.show(arguments, lines, understood)
    return 0
