"""A cell above a wall, which Legendre modes cannot do: flow and transport against NGSolve."""

import math
from importlib.util import find_spec

from femcilia import Case
from femcilia.plots.canvas import COLOURS
from validation.drawing import curve_panels
from validation.pairs import SMOOTH_BOUND, solve_uptake
from validation.report import Check, Plate, Section, Table

_TITLE = "A cell above a wall, against NGSolve"
# The aspect, the wall, the slip's modes and Pe.
_CASES = {
    "sphere, wall 1.5, Pe 10": (1.0, 1.5, {1: 1.0}, 10.0),
    "aspect 2, wall 3, Pe 30": (2.0, 3.0, {1: 1.0, 2: 0.5}, 30.0),
    "aspect 0.5, wall 2, Pe 10": (0.5, 2.0, {1: -1.0}, 10.0),
}
_ORDERS = (2, 3, 4, 5)
_QUANTITIES = {"J": "J", "power": "power", "attachment_force": "force"}


def run() -> Section:
    if find_spec("ngsolve") is None:
        cure = "NGSolve is missing. Run `make validate`, or install it with pip install '.[peers]'"
        return Section(title=_TITLE, prose=f"{cure}.", checks=[Check(cure, math.nan, 0.0)])
    from validation import wall_peer

    figure, axes = curve_panels(len(_CASES), stretch=0.85)
    rows, checks = [], []
    for ax, (name, posed) in zip(axes, _CASES.items(), strict=True):
        result = solve_uptake(_case(*posed), "fem")
        ours = {"J": result.J[0], "power": result.power, "attachment_force": result.attachment_force}
        answers = [wall_peer.solve(*posed, order) for order in _ORDERS]
        for colour, (key, label) in zip(COLOURS, _QUANTITIES.items(), strict=False):
            theirs = [getattr(answer, key) for answer in answers]
            differences = [abs(value / ours[key] - 1) for value in theirs]
            ax.semilogy(_ORDERS, differences, "o-", ms=4, lw=1, color=colour, label=label)
            rows.append((name, label, f"{ours[key]:.9g}", f"{theirs[-1]:.9g}", differences[-1]))
            checks.append(Check(f"difference in {label} ({name})", differences[-1], SMOOTH_BOUND))
        ax.axhline(SMOOTH_BOUND, color="black", ls="--", lw=1, label="bound")
        ax.set(title=name, xlabel="NGSolve's order", ylabel="difference", xticks=_ORDERS, ylim=(1e-12, 1e-1))
        ax.label_outer()
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=4, frameon=False)
    return Section(
        title=_TITLE,
        prose="NGSolve solves the Stokes equations with Taylor–Hood elements on curved triangles, and then "
        "the steady transport in that flow. It takes only the numbers that pose the case. femcilia sums "
        "exact singular flows, and solves the transport on a bispherical map.",
        figures=[
            Plate("wall-ngsolve", "The relative difference from femcilia as NGSolve's order rises.", figure)
        ],
        tables=[Table("At the highest order.", ["case", "", "femcilia", "NGSolve", "difference"], rows)],
        checks=checks,
    )


def _case(aspect: float, wall: float, modes: dict[int, float], peclet: float) -> Case:
    cell = {} if aspect == 1 else {"shape": "spheroid", "aspect": aspect}
    flow = {"modes": {str(n): amplitude for n, amplitude in modes.items()}}
    return Case.from_dict({"peclet": peclet, "cell": cell, "domain": {"wall": wall}, "flow": flow})
