"""A winning stroke beside others. In each mapping of results by name, the winner comes first."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from femcilia.plots.canvas import axes_or_new, literal, new_figure
from femcilia.plots.figures import titled
from femcilia.plots.uptake import plot_uptake
from femcilia.result import Result

_ANGLES = np.linspace(0, 180, 721)
_WIDTHS = 3.0, 1.3  # the winner's line is wide enough to show beside a mode that lies on it
_LABEL_ROOM = 0.28  # of the longest bar


def plot_objectives(
    results: Mapping[str, Result],
    colours: Mapping[str, str],
    ax: Axes | None = None,
    sign: int = 1,
    **style: Any,
) -> Axes:
    """Draw a bar for each steady J, or Q at the last time, marked with its share of the winner's.

    With `sign` = −1 the bars are the release.
    """
    ax, best = axes_or_new(ax), next(iter(results.values()))
    values = sign * np.array([each.J[0] if each.Q is None else each.Q[-1] for each in results.values()])
    rate, amount = ("uptake $J$", "uptake $Q$") if sign > 0 else ("release $-J$", "release $-Q$")
    label = f"steady {rate}" if best.t is None else f"{amount} by $t$ = {best.t[-1]:g}"
    if units := best.case.physical:
        unit = literal(units.amount_unit)
        values *= units.rate if best.t is None else units.amount
        label = (
            f"{label} ({unit}/s)"
            if best.t is None
            else f"{amount} in {best.t[-1] * units.time:.3g} s ({unit})"
        )
    look: dict[str, Any] = {"height": 0.6, "color": [colours[name] for name in results]}
    bars = ax.barh(list(results), values, **look | style)
    if values[0] > 0:
        ax.bar_label(bars, [f"{100 * value / values[0]:.1f} %" for value in values], padding=3)
    ax.margins(x=_LABEL_ROOM)
    ax.ticklabel_format(axis="x", scilimits=(-2, 4), useMathText=True)
    ax.set_xlabel(label)
    ax.yaxis.set_inverted(True)
    return ax


def plot_slips(results: Mapping[str, Result], colours: Mapping[str, str], ax: Axes) -> None:
    """Draw the slip of each constant stroke over the cell."""
    units = next(iter(results.values())).case.physical
    speed = units.scales["speed"] * 1e6 if units else 1
    for number, (name, result) in enumerate(results.items()):
        if len(result.case.legs) == 1:
            slip = speed * result.case.legs[0].velocity.slip(np.radians(_ANGLES))
            ax.plot(_ANGLES, slip, color=colours[name], lw=_WIDTHS[number > 0], label=name)
    ax.set(xlabel=r"place on the meridian, $\theta$ (degrees)", xticks=range(0, 181, 45), xlim=(0, 180))
    ax.set_ylabel("slip (µm/s)" if units else r"slip $u\,/\,U$")
    ax.grid(color="0.92")
    ax.legend(frameon=False, fontsize="small")


def plot_curves(results: Mapping[str, Result], colours: Mapping[str, str], ax: Axes, quantity: str) -> None:
    for number, (name, result) in enumerate(results.items()):
        plot_uptake(result, ax, quantity=quantity, label=name, color=colours[name], lw=_WIDTHS[number > 0])


def strokes_figure(results: Mapping[str, Result], colours: Mapping[str, str], sign: int = 1) -> Figure:
    """The bars, then the slips unless the winner is a schedule, and Q(t) if it is a curve."""
    best = next(iter(results.values()))
    constant, curved = len(best.case.legs) == 1, best.t is not None and len(best.t) > 1
    figure, panels = new_figure(1 + constant + curved)
    plot_objectives(results, colours, panels[0], sign)
    if constant:
        plot_slips(results, colours, panels[1])
    if curved:
        plot_curves(results, colours, panels[-1], "Q")
    return titled(figure, best.case)
