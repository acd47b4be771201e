"""What the attack recovers from exact sums, and how much of the saving noise leaves.

python benchmarks/privacy.py attack [SCENARIO ...]
python benchmarks/privacy.py price [SCENARIO ...]

Without scenarios, both use generated cars in quarter-hours, and draw the pictures of docs/privacy.md.
"""

import argparse
import tempfile
import time
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import NullLocator, PercentFormatter

from gridveil.audit.picture import stays_picture
from gridveil.audit.price import Price
from gridveil.audit.trials import Trials
from gridveil.energy_io.scenario_folder import OPERATOR_FILE, write_scenario
from gridveil.examples.scenarios import street
from gridveil.launch.load_model import load_model
from gridveil.launch.scenario_files import agent_paths
from gridveil.operator_node.noisy.options import NoiseOptions
from gridveil.operator_node.options import NetworkOptions, SolveOptions

ATTACKED = {
    "prices": SolveOptions("prices"),
    "proximal": SolveOptions("proximal"),
    "apm": SolveOptions("apm"),
    "paper": SolveOptions("paper"),
    "--epsilon 1": SolveOptions(noise=NoiseOptions(1)),
}
SIZES = {"attack": (24,), "price": (32, 128, 512, 2000)}
COLOURS = {8: "#009e73", 1: "#0072b2", 0.25: "#d55e00"}
"""By ε."""
RUNS = 5
DOCS = Path(__file__).parents[1] / "docs"


def trials(folder: Path, options: SolveOptions) -> Trials:
    model = load_model(folder / OPERATOR_FILE, None, print)
    return Trials(model, agent_paths(folder), options, NetworkOptions(), lambda _: None)


def attack(folder: Path, seconds: float, draws: bool) -> None:
    for label, options in ATTACKED.items():
        started = time.monotonic()
        tried = trials(folder, options)
        found = tried.attack(seconds)
        print(
            f"{folder.name}, {label}: {found.recovered} of {len(found.stays)} recovered, chance {found.by_chance:.1f}, "
            f"{time.monotonic() - started:.0f} s",
            flush=True,
        )
        if draws and label == "prices":
            (DOCS / "privacy-stays.png").write_bytes(stays_picture(found, tried.model.horizon))


def price(folder: Path, epsilon: float, seconds: float) -> Price:
    found = trials(folder, SolveOptions(noise=NoiseOptions(epsilon))).price(RUNS, seconds)
    kept = "no share" if found.share_kept is None else f"{found.share_kept:.1%}"
    each, breaches = " ".join(f"{share:.1%}" for share in found.shares), sum(run.breach_kw > 0 for run in found.runs)
    print(f"{folder.name}, ε = {epsilon:g}: {kept} of the saving ({each}), {breaches} breaches", flush=True)
    return found


def draw(sizes: tuple[int, ...], prices: dict[float, list[Price]]) -> None:
    figure = Figure(figsize=(6.4, 3.6), layout="constrained")
    axes = figure.subplots()
    for epsilon, row in prices.items():
        axes.plot(sizes, [each.share_kept for each in row], "o-", color=COLOURS[epsilon], label=f"ε = {epsilon:g}")
        lowest, highest = ([extreme(each.shares) for each in row] for extreme in (min, max))
        axes.fill_between(sizes, lowest, highest, color=COLOURS[epsilon], alpha=0.15, linewidth=0)
    axes.set(xscale="log", xlabel="cars", ylabel="share of the optimal saving kept", ylim=(None, 1.02))
    axes.set_xticks(sizes, [f"{size:,}" for size in sizes])
    axes.xaxis.set_minor_locator(NullLocator())
    axes.yaxis.set_major_formatter(PercentFormatter(1, decimals=0))
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(axis="y", alpha=0.3)
    axes.legend(frameon=False, loc="lower right")
    figure.savefig(DOCS / "privacy-price.png", dpi=130)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("part", choices=SIZES)
    parser.add_argument("scenarios", nargs="*", type=Path, metavar="SCENARIO")
    parser.add_argument("--seconds", type=float, default=45, help="for each attack, or each solve (default: 45)")
    parser.add_argument("--epsilon", type=float, nargs="+", default=[1, 8], help="for the price of named scenarios")
    arguments = parser.parse_intermixed_args()
    sizes = () if arguments.scenarios else SIZES[arguments.part]
    with tempfile.TemporaryDirectory() as scratch:
        folders = arguments.scenarios or [Path(scratch, f"cars-{size}") for size in sizes]
        for size, folder in zip(sizes, folders, strict=False):
            write_scenario(folder, *street(size, 0, step_minutes=15, stores=False))
        if arguments.part == "attack":
            for folder in folders:
                attack(folder, arguments.seconds, draws=bool(sizes) and folder == folders[0])
            return
        epsilons = COLOURS if sizes else arguments.epsilon
        prices = {epsilon: [price(folder, epsilon, arguments.seconds) for folder in folders] for epsilon in epsilons}
    if sizes:
        draw(sizes, prices)


if __name__ == "__main__":
    main()
