"""Write a deployment with one container per party, for Docker Compose or Kubernetes.

Each party's container gets its own files and no other's. This command reads them all, so it
is not private; nor are the keys for Kubernetes, which it makes. It overwrites nothing.
"""

import argparse
import re
import shlex

from gridveil.cli import console, options
from gridveil.energy_io.errors import InputError
from gridveil.launch import terminal
from gridveil.operator_node.noisy.options import NoiseOptions
from gridveil.options.checks import switch
from gridveil.options.table import Values, changed
from gridveil.protocol.accounting import DEFAULT_DELTA, Budget
from gridveil.protocol.constants import DEFAULT_TIMEOUT_S

EXAMPLE = "gridveil deploy compose street --out deployment --sharing seeded"
# A pod may have to wait for its image and its volume while the others already run.
TIMEOUTS_S = {"compose": DEFAULT_TIMEOUT_S, "kubernetes": 600.0}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    """The target and its images, and the options of `operator` and `agent`."""
    parser.add_argument("target", choices=list(TIMEOUTS_S), help="what will run the containers")
    options.add_scenario(parser)
    options.add_out(parser, default="deployment")
    add = parser.add_argument
    add("--image", type=_image, metavar="NAME", help="run this image (default: those built from DIR/image)")
    add("--agent-image", type=_image, metavar="NAME", help="with --image: the agents run this one instead")
    options.add_options_of(parser, "operator", "agent")
    timeout = next(action for action in parser._actions if action.dest == "timeout")
    defaults = ", ".join(f"{seconds:g} for {target}" for target, seconds in TIMEOUTS_S.items())
    timeout.default, timeout.help = None, f"how long to wait for a silent party (default: {defaults})"


def main(arguments: argparse.Namespace) -> int:
    """Write the deployment, and print the commands that start it."""
    from gridveil.launch.deploy import compose, kubernetes
    from gridveil.launch.deploy.bundle import pack_files
    from gridveil.launch.deploy.folder import write_folder
    from gridveil.launch.deploy.image import AGENT_TARGET, CONTEXT, Images
    from gridveil.launch.deploy.master_files import pack_master
    from gridveil.launch.deploy.neighbour_table import arp_warning
    from gridveil.launch.deploy.parties import parties_of
    from gridveil.options import settings

    if arguments.agent_image and not arguments.image:
        raise InputError("--agent-image leaves the operator without an image. Name that one with --image.")
    images = Images(arguments.image, arguments.agent_image or arguments.image) if arguments.image else None
    out, timeout_s = arguments.out, arguments.timeout or TIMEOUTS_S[arguments.target]
    master, master_files = pack_master(arguments.master, terminal.warn) if arguments.master else (None, {})
    values = {**vars(arguments), "master": master, "timeout": timeout_s}
    parties = parties_of(arguments.scenario, _flags(values, "operator"), _flags(values, "agent"))
    _require_terms_that_can_be_met(arguments, len(parties) - 1)
    _warn_if_agents_decline(settings.solve_options(values).noise, arguments.max_epsilon)
    settings.warn_of_small_group(values, lambda: len(parties) - 1, terminal.warn)
    bundle = pack_files({party.host: party.source for party in parties}, terminal.warn)
    bundle[parties[0].host] |= master_files
    if arguments.target == "compose":
        write_folder(out, compose.compose_files(parties, bundle, images, timeout_s), compose.PARTIES_FOLDER)
        steps = ["docker compose up --build"]
        if warning := arp_warning(len(parties) - 1, arguments.sharing, arguments.neighbours):
            terminal.warn(warning)
    else:
        images = images or Images()
        write_folder(out, kubernetes.kubernetes_files(parties, bundle, images), kubernetes.SECRETS_FOLDER)
        steps = [f"docker build --tag {images.operator} {CONTEXT}    # then push it, or load it into the cluster"]
        if images.agent != images.operator:
            steps.append(f"docker build --tag {images.agent} --target {AGENT_TARGET} {CONTEXT}    # likewise")
        steps.append(f"kubectl apply --server-side -f {kubernetes.SECRETS_FOLDER} -f {kubernetes.MANIFESTS_FOLDER}")
    lines = [f"wrote {out}: the operator and {len(parties) - 1} agents. To run them:", f"  cd {shlex.quote(str(out))}"]
    agents = [{"name": party.name, "host": party.host, "results": party.results} for party in parties[1:]]
    outcome = {"target": arguments.target, "out": str(out), "agents": agents}
    console.show(arguments, lines + [f"  {step}" for step in steps], outcome)
    return 0


def _flags(values: Values, role: str) -> list[str]:
    """The party's options, spelled out again wherever they differ from its own default."""
    return [
        option.flag if option.check is switch else f"{option.flag}={values[option.name]}"
        for option in changed(values, role)
    ]


def _require_terms_that_can_be_met(arguments: argparse.Namespace, agents: int) -> None:
    for flag, wanted in (("--min-agents", arguments.min_agents), ("--min-group", arguments.min_group)):
        if wanted and wanted > agents:
            raise InputError(f"{flag} is {wanted}, but {arguments.scenario} has {agents} agents. Lower it.")


def _warn_if_agents_decline(noise: NoiseOptions | None, max_epsilon: float | None) -> None:
    """No error, since the operator can still get its budget from GRIDVEIL_EPSILON."""
    if max_epsilon is not None and (noise is None or noise.budget.loss > Budget(max_epsilon).loss):
        terminal.warn(
            f"with --max-epsilon {max_epsilon:g} every agent will decline this operator's run. "
            f"Give an --epsilon of at most that, with a --delta of at most {DEFAULT_DELTA:g}."
        )


def _image(text: str) -> str:
    if not re.fullmatch(r"[A-Za-z0-9][A-Za-z0-9_.:/@-]*", text):
        raise argparse.ArgumentTypeError(f"{text!r} is not an image's name. Write it like team/gridveil:1.0")
    return text
