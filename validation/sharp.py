"""Why there are finite elements: a sharp patch off the axis, its Legendre series, and what accuracy costs."""

import math
import time
from collections.abc import Callable
from dataclasses import astuple, dataclass
from functools import partial
from itertools import repeat

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

import spectral_ref
from femcilia import Field, Result
from femcilia.plots import plot_field
from femcilia.plots.canvas import COLOURS
from femcilia.result.measure import deviation
from femcilia.solver.spectral import spectral_problem
from spectral_ref.series import InitialSeries
from validation.drawing import SIGNED_MAP, draw_map, spherical
from validation.fits import power_law
from validation.pairs import METHODS, agreement_checks, curves, solve_fields, solve_pairs, solve_uptake
from validation.parallel import parallel_map
from validation.report import Check, Plate, Section, Table
from validation.setups import in_empty_water, setup

_CENTER, _RADIUS, _PECLET = (0.9, 0.0, 1.6), 0.5, 100
_START = in_empty_water("ball", _CENTER, _RADIUS)
_TIMES = (0.5, 1, 2, 3, 5, 10)
_SNAPSHOT, _VIEW = 3, 2.6
_SERIES = (16, 32, 64, 128, 256)
_PICTURED_SERIES = 32
_RIPPLE = 0.015  # the ends of a colour scale that shows the ringing
_MEAN = "mean of $c$ round the axis"
_TOLERANCES = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6)
_REFERENCE_TOLERANCE = 1e-7
_BY_HAND: dict[str, dict[str, spectral_ref.ElementScheme | spectral_ref.PaperScheme]] = {
    "spectral, set by hand": {
        f"{modes} modes, degree {degree}": spectral_ref.ElementScheme(
            modes=modes, degree=degree, width=0.2, pace=1 + degree // 7, outer_radius=12
        )
        for modes, degree in ((12, 3), (20, 4), (32, 5), (44, 7), (60, 9))
    },
    # Second order in r and first order in t: each setting quarters both errors.
    "the paper's scheme": {
        f"{modes} modes, {points} points, step {step:g}": spectral_ref.PaperScheme(
            modes=modes, points=points, step=step, outer_radius=12
        )
        for modes, points, step in ((16, 60, 4e-2), (24, 120, 1e-2), (32, 240, 2.5e-3))
    },
}
_SOLVERS = (*METHODS.values(), *_BY_HAND)
# The shortest of a few timings leaves out libraries that load on first use.
_TIMINGS = 2
# A picture's field needs two digits, and each further one costs many more azimuthal harmonics.
_FIELD_TOLERANCE = 1e-3


@dataclass(frozen=True)
class _Run:
    solver: str
    setting: str
    error: float
    seconds: float


def ball_mean(r: NDArray, theta: NDArray, center: tuple[float, float, float], radius: float) -> NDArray:
    """The share of the circle (r, θ) round the axis that lies in a ball off the axis."""
    rho, z, offset = r * np.sin(theta), r * np.cos(theta), math.hypot(*center[:2])
    with np.errstate(divide="ignore"):
        cosine = (rho**2 + offset**2 + (z - center[2]) ** 2 - radius**2) / (2 * rho * offset)
    return np.arccos(np.clip(cosine, -1, 1)) / np.pi


def run() -> Section:
    case = setup(1, _PECLET, _START, _TIMES)
    [reference] = solve_pairs({"": case}, _REFERENCE_TOLERANCE).values()
    by_solver = dict(zip(_SOLVERS, parallel_map(_runs, _SOLVERS, repeat(reference.spectral)), strict=True))
    [pictured] = solve_fields(
        {"": setup(1, _PECLET, _START, [_SNAPSHOT], [0, _SNAPSHOT])}, _FIELD_TOLERANCE
    ).values()
    series = {
        modes: spectral_ref.initial_series(spectral_ref.Ball(_CENTER, _RADIUS), modes) for modes in _SERIES
    }
    decay = -power_law(_SERIES, [each.remainder for each in series.values()]).exponent
    rows = [astuple(each) for runs in by_solver.values() for each in runs]
    worst = max(
        each.error / tolerance
        for name in METHODS.values()
        for each, tolerance in zip(by_solver[name], _TOLERANCES, strict=True)
    )
    return Section(
        title="A sharp patch off the axis",
        prose=f"A ball of radius {_RADIUS} at {_CENTER}, with mode 1 at Pe = {_PECLET}. Legendre modes hold "
        "only its mean round the axis. Their series rings, goes negative, and converges as "
        f"modes^−{decay:.1f}. The finite elements never expand the patch: they integrate it against a "
        "smooth solution, and give the three-dimensional field from azimuthal harmonics.\n\n"
        "Diffusion damps the modes that ring before they reach the cell, so the spectral uptake converges "
        f"far faster than the series. {_race(by_solver)}",
        figures=[_plate([pictured.field(0), pictured.field(_SNAPSHOT)], series, by_solver)],
        tables=[
            Table(
                f"Errors in J and Q against the spectral method at a tolerance of {_REFERENCE_TOLERANCE:g}. "
                "Times are processor seconds on one core, and include the error estimate when a tolerance "
                "is given. The two schemes that are set by hand have no estimate, and were not tuned.",
                ["solver", "setting", "error", "seconds"],
                rows,
            )
        ],
        checks=[
            *agreement_checks([reference]),
            Check(
                "difference between the two reference solves", reference.difference, 2 * _REFERENCE_TOLERANCE
            ),
            Check("error over tolerance, worst of both methods", worst, 1),
        ],
    )


def _runs(solver: str, reference: Result) -> list[_Run]:
    case = reference.case
    solves: dict[str, Callable[[], Result | spectral_ref.Solution]]
    if solver in _BY_HAND:
        solves = {
            name: partial(each.solve, spectral_problem(case)) for name, each in _BY_HAND[solver].items()
        }
    else:
        [method] = (method for method, name in METHODS.items() if name == solver)
        solves = {f"tolerance {each:.0e}": partial(solve_uptake, case, method, each) for each in _TOLERANCES}
    runs = []
    for setting, solve in solves.items():
        seconds = math.inf
        for _ in range(_TIMINGS):
            began = time.process_time()
            found = solve()
            seconds = min(seconds, time.process_time() - began)
        errors = deviation(case, {"J": found.J, "Q": np.asarray(found.Q)}, curves(reference))
        runs.append(_Run(solver, setting, max(errors.values()), seconds))
    return runs


def _race(by_solver: dict[str, list[_Run]]) -> str:
    """Who wins is measured, and may differ from machine to machine."""
    sentences = []
    for target in (1e-4, 1e-6):
        reaching = ([each for each in runs if each.error <= target] for runs in by_solver.values())
        cheapest = sorted((min(each.seconds for each in runs), runs[0].solver) for runs in reaching if runs)
        costs = ", ".join(f"{seconds:.2g} s ({solver})" for seconds, solver in cheapest)
        sentences.append(f"An error below {target:.0e} takes {costs}.")
    return " ".join(sentences)


def _plate(fields: list[Field], series: dict[int, InitialSeries], by_solver: dict[str, list[_Run]]) -> Plate:
    figure = Figure(figsize=(11.5, 6.6), layout="constrained")
    rows = figure.add_gridspec(2, 1, height_ratios=(1, 1.1))
    top, bottom = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
    (start, later, ringing), (arc, remainder, cost) = top.subplots(1, 3), bottom.subplots(1, 3)
    for ax, field in zip((start, later), fields, strict=True):
        plot_field(field, ax, radius=_VIEW)
        ax.set_title(f"finite elements, $t$ = {field.time:g}")
    cut = series[_PICTURED_SERIES].field
    style = {"cmap": SIGNED_MAP, "vmin": -_RIPPLE, "vmax": _RIPPLE}
    image, _ = draw_map(ringing, fields[0].case, lambda *x: cut(*spherical(*x)), _VIEW, **style)
    top.colorbar(image, cax=ringing.inset_axes((1.03, 0, 0.045, 1)), label=_MEAN, extend="max")
    ringing.set_title(f"{_PICTURED_SERIES} Legendre modes, $t$ = 0")
    _draw_arc(arc, series)
    remainder.loglog(_SERIES, [each.remainder for each in series.values()], "o-", color=COLOURS[1], ms=4)
    remainder.set(title="what the series misses", xlabel="Legendre modes", ylabel="share of the $L^2$ norm")
    remainder.set_xticks(_SERIES, map(str, _SERIES))
    remainder.set_xticks([], minor=True)
    for colour, (solver, runs) in zip(COLOURS, by_solver.items(), strict=False):
        seconds, errors = [each.seconds for each in runs], [each.error for each in runs]
        cost.loglog(seconds, errors, "o--" if solver in _BY_HAND else "o-", color=colour, ms=4, label=solver)
    cost.set(title="error against cost", xlabel="processor seconds", ylabel="error of $J$ and $Q$")
    cost.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    caption = (
        "The patch and its fate, its Legendre series, and the cost of its uptake. Dashed: no error estimate."
    )
    return Plate("sharp-patch", caption, figure)


def _draw_arc(ax: Axes, series: dict[int, InitialSeries]) -> None:
    theta = np.linspace(0, np.pi / 2, 721)
    r = np.full(theta.shape, math.hypot(*_CENTER))
    ax.plot(np.degrees(theta), ball_mean(r, theta, _CENTER, _RADIUS), color="black", lw=1.8, label="exact")
    for colour, modes in ((1, _PICTURED_SERIES), (5, 4 * _PICTURED_SERIES)):
        ax.plot(
            np.degrees(theta),
            series[modes].field(r, theta),
            color=COLOURS[colour],
            lw=1,
            label=f"{modes} modes",
        )
    ax.set(title="through the patch's middle", xlabel=r"$\theta$, degrees", ylabel=_MEAN)
    ax.legend(fontsize="small")
