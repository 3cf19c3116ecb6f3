"""True error against CPU time, with a panel for each race."""

from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from femcilia.plots.canvas import COLOURS
from validation.benchmark.races import Standings
from validation.drawing import curve_panels

_MARKERS = {"femcilia": "o", "NGSolve": "s", "the paper's scheme": "^", "pypesh": "D"}


def race_figure(races: list[Standings]) -> Figure:
    """Six races."""
    figure, axes = curve_panels(3, 2)
    lines = {}
    for ax, race in zip(axes, races, strict=True):
        for colour, (solver, marker) in zip(COLOURS, _MARKERS.items(), strict=False):
            runs = [run for run in race.runs if run.solver == solver]
            if runs:
                seconds, errors = [run.seconds for run in runs], [run.error for run in runs]
                [lines[solver]] = ax.loglog(seconds, errors, marker=marker, ms=5, color=colour)
        ax.set_title(race.title, fontsize="medium")
        ax.set(xlabel="CPU time (s)", ylabel="true error", ylim=(1e-11, 1e-1))
        ax.set_xlim(1e-3, max(10, ax.get_xlim()[1]))
        ax.xaxis.set_minor_formatter(NullFormatter())
    figure.legend(lines.values(), lines.keys(), loc="outside lower center", ncols=len(lines), frameon=False)
    return figure
