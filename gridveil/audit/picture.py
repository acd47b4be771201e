"""True and recovered stays, side by side."""

import io
from datetime import datetime

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import FuncFormatter, MaxNLocator

from gridveil.audit.reconstruction import Reconstruction
from gridveil.energy_io.arrays import Floats
from gridveil.protocol.horizon import Horizon

PICTURE_FILE = "stays.png"
_RECOVERED, _MISSED, _WRONG = "#d55e00", "#0072b2", "#999999"
_INCHES_PER_ROW, _ROWS_INCHES, _FRAME_INCHES = 0.15, (1.2, 9.0), 1.3
_MOST_LABELLED_ROWS = 60
_TICKS = 6


def stays_picture(found: Reconstruction, horizon: Horizon) -> bytes:
    """A PNG with a row for each car. Wrong guesses fill the rows of the cars that were missed, by arrival."""
    order, count = np.argsort(found.stays[:, 0], kind="stable"), len(found.stays)
    stays, matched, rows = found.stays[order], found.matched[order], np.arange(count)
    hit, wrong = matched >= 0, np.delete(found.guesses, matched[matched >= 0], axis=0)
    height = _FRAME_INCHES + float(np.clip(_INCHES_PER_ROW * count, *_ROWS_INCHES))
    figure = Figure(figsize=(9, height), layout="constrained")
    true, guessed = figure.subplots(1, 2, sharex=True, sharey=True)
    for axes, shown, at, colour in (
        (true, stays[hit], rows[hit], _RECOVERED),
        (true, stays[~hit], rows[~hit], _MISSED),
        (guessed, found.guesses[matched[hit]], rows[hit], _RECOVERED),
        (guessed, wrong[np.argsort(wrong[:, 0])], rows[~hit][: len(wrong)], _WRONG),
    ):
        _bars(axes, shown, at, colour, labelled=count <= _MOST_LABELLED_ROWS)
    _frame(true, "In the agents' files", horizon, count)
    _frame(guessed, "Guessed from the sums alone", horizon, count)
    labels = {
        _RECOVERED: f"recovered: {found.recovered:,} of {count:,} (chance: {found.by_chance:.1f})",
        _MISSED: "not recovered",
        _WRONG: "wrong guess",
    }
    handles = [Patch(color=colour, label=label) for colour, label in labels.items()]
    figure.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=130)
    return image.getvalue()


def _bars(axes: Axes, stays: Floats, rows: np.ndarray, colour: str, labelled: bool) -> None:
    axes.barh(rows, stays[:, 1] - stays[:, 0], left=stays[:, 0], height=0.7, color=colour)
    for row, (_, departure, kwh) in zip(rows, stays, strict=True) if labelled else ():
        axes.text(departure, row, f" {kwh:.1f} kWh", fontsize=7, va="center")


def _frame(axes: Axes, title: str, horizon: Horizon, count: int) -> None:
    form = "%H:%M" if horizon.periods * horizon.hours <= 25 else "%a\n%H:%M"

    def clock(period: float, _: int) -> str:
        return datetime.fromtimestamp(horizon.start_s + period * horizon.step_s, horizon.zone).strftime(form)

    axes.set(title=title, xlim=(0, 1.14 * horizon.periods), ylim=(max(count, 1), -1), yticks=[])
    ticks = MaxNLocator(_TICKS, integer=True, steps=[1, 1.2, 1.6, 2, 2.4, 4, 8, 9.6]).tick_values(0, horizon.periods)
    axes.set_xticks([tick for tick in ticks if tick <= horizon.periods])
    axes.xaxis.set_major_formatter(FuncFormatter(clock))
    axes.spines[["top", "right", "left"]].set_visible(False)
