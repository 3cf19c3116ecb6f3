"""A winning stroke beside the single modes."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from femcilia.model.flows.velocity import Velocity
from femcilia.plots.canvas import COLOURS, axes_or_new, literal, new_figure
from femcilia.plots.figures import titled
from femcilia.plots.uptake import plot_uptake
from femcilia.result import Result

_ANGLES = np.linspace(0, 180, 721)


def plot_gains(gains: Mapping[str, float], ax: Axes | None = None) -> Axes:
    """Draw a bar for the relative gain over each named stroke."""
    ax = axes_or_new(ax)
    percent = 100 * np.nan_to_num(list(gains.values()))
    bars = ax.barh(
        [literal(name) for name in gains], percent, height=0.6, color=np.roll(COLOURS, -1).tolist()
    )
    labels = [f"{100 * gain:.3g} %" if np.isfinite(gain) else "" for gain in gains.values()]
    ax.bar_label(bars, labels, padding=3)
    ax.set(xlabel="gain of the best stroke (%)", xlim=(0, 1.3 * percent.max() or 1))
    ax.invert_yaxis()
    return ax


def plot_slips(flows: Mapping[str, Velocity], ax: Axes | None = None) -> Axes:
    """Draw the slip of each named flow over the cell. The first one stands out."""
    ax = axes_or_new(ax)
    for number, ((name, flow), colour) in enumerate(zip(flows.items(), cycle(COLOURS))):
        slip = flow(np.ones_like(_ANGLES), np.radians(_ANGLES))[1]
        ax.plot(_ANGLES, slip, color=colour, lw=1 if number else 2.5, label=literal(name))
    ax.set(
        xlabel=r"polar angle $\theta$ (degrees)", ylabel=r"slip $u_\theta\,/\,U$", xticks=range(0, 181, 45)
    )
    ax.grid(color="0.92")
    ax.legend(frameon=False, fontsize="small")
    return ax


def strokes_figure(best: Result, singles: Mapping[str, Result]) -> Figure:
    """A free panel, then the slips unless the best stroke is a schedule, and Q(t) if it is a curve."""
    results, constant = {"best": best, **singles}, len(best.case.legs) == 1
    curved = best.t is not None and len(best.t) > 1
    figure, panels = new_figure(1 + constant + curved)
    if constant:
        plot_slips({name: result.case.legs[0].velocity for name, result in results.items()}, panels[1])
    if curved:
        for name, result in results.items():
            plot_uptake(result, panels[-1], quantity="Q", label=name)
        panels[-1].lines[0].set_linewidth(3)
    return titled(figure, best.case)
