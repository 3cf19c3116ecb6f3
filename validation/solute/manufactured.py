"""A solution chosen in advance, the source that makes it exact, and the orders of the finite elements."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from femcilia import Case, FunctionPatch
from femcilia.fem.metric import Metric
from femcilia.fem.problem import Problem
from femcilia.fem.time.integrator import TimeGoal
from femcilia.fem.time.solution import STEADY
from femcilia.meshing.plane import PlaneMesh
from femcilia.meshing.series import sum_series
from femcilia.plots.canvas import COLOURS
from femcilia.solver.uptake import Uptake
from validation.drawing import curve_panels
from validation.parallel import parallel_map
from validation.report import Check, Plate, Table

_PECLET, _DECAY, _RADIUS = 5.0, 0.5, 3.0
_WAVENUMBER = np.pi / (_RADIUS - 1)
EXACT_J = _WAVENUMBER * np.sinh(1)
STATEMENT = (
    "The manufactured solution is c = sin(π(r − 1)/2)·exp(cos θ), between the cell and an outer sphere of "
    f"radius {_RADIUS:g}, in mode 1 at Pe = {_PECLET:g} with a decay of {_DECAY:g}. A function source makes "
    "it exact. Quads of order p should give the orders p in H1, p + 1 in L2 and 2p in J."
)

_ORDERS = (1, 2, 3)
_ROWS = (4, 8, 16, 32)  # of elements, from the cell to the outer sphere. There are half as many columns.
_QUANTITIES = ("H1", "L2", "J")
# An observed order may fall this far short of the theory's, which holds only in the limit.
_ORDER_SLACK = 0.2


def exact(r: NDArray, theta: NDArray) -> NDArray:
    """c, ∂c/∂r and ∂c/r∂θ."""
    phase, angular = _WAVENUMBER * (r - 1), np.exp(np.cos(theta))
    c = np.sin(phase) * angular
    return np.array([c, _WAVENUMBER * np.cos(phase) * angular, -np.sin(theta) * c / r])


def _source(x: NDArray, y: NDArray, z: NDArray) -> NDArray:
    """u·∇c − ∇²c/Pe + decay·c."""
    r = np.maximum(np.sqrt(x**2 + y**2 + z**2), 1)
    theta = np.arctan2(np.hypot(x, y), z)
    c, radial_slope, polar_slope = exact(r, theta)
    u_r = (r**-3 - 1 / r) * np.cos(theta)
    u_theta = (r**-3 + 1 / r) * np.sin(theta) / 2
    radial_laplacian = -(_WAVENUMBER**2) * c + 2 * radial_slope / r
    polar_laplacian = (np.sin(theta) ** 2 - 2 * np.cos(theta)) * c / r**2
    advection = u_r * radial_slope + u_theta * polar_slope
    return advection - (radial_laplacian + polar_laplacian) / _PECLET + _DECAY * c


def manufactured_case() -> Case:
    return Case(
        peclet=_PECLET,
        flow={"modes": {1: 1.0}},
        background={"level": 0},
        reaction={"decay": _DECAY},
        domain={"radius": _RADIUS},
        sources=[FunctionPatch(_source, center=(0, 0, 0), radius=_RADIUS)],
    )


@dataclass(frozen=True)
class Study:
    """The relative errors of one polynomial order, on meshes of so many rows."""

    order: int
    rows: Sequence[int]
    errors: dict[str, NDArray]

    def expected(self, quantity: str) -> int:
        return {"H1": self.order, "L2": self.order + 1, "J": 2 * self.order}[quantity]

    def observed(self, quantity: str) -> float:
        """Between the two finest meshes."""
        coarse, fine = self.errors[quantity][-2:]
        return float(np.log(coarse / fine) / np.log(self.rows[-1] / self.rows[-2]))


def study(order: int, rows: Sequence[int] = _ROWS) -> Study:
    case = manufactured_case()
    runs = [_errors(case, order, count) for count in rows]
    return Study(order, rows, {name: np.array([run[name] for run in runs]) for name in _QUANTITIES})


def studies() -> list[Study]:
    return parallel_map(study, _ORDERS)


def _errors(case: Case, order: int, rows: int) -> dict[str, float]:
    xi = np.linspace(0, case.geometry.last_xi, rows + 1)
    eta = np.linspace(0, np.pi, rows // 2 + 1)
    problem = Problem(case, PlaneMesh.from_grid(xi, eta, case.geometry), order)
    goal = TimeGoal(accuracy=1e-9)  # a steady solve makes no use of it
    uptake = Uptake(problem, [case], goal)
    state = problem.solve(uptake.forcings[0], None, goal).states(STEADY)
    series = problem.space.series(state)

    metric = Metric(problem.space)
    r, theta, volume = metric.r.ravel(), metric.theta.ravel(), metric.volume.ravel()
    computed = np.zeros((3, len(r)))
    for which, values in sum_series(problem.space.mesh, series, r, theta, slopes=True):
        computed[:, which] = np.asarray(values)[:, 0]
    truth = exact(r, theta)
    squared_errors, squared_sizes = (computed - truth) ** 2 @ volume, truth**2 @ volume
    return {
        "H1": float(np.sqrt(squared_errors.sum() / squared_sizes.sum())),
        "L2": float(np.sqrt(squared_errors[0] / squared_sizes[0])),
        "J": float(abs(uptake.curves[0]["J"][0] / EXACT_J - 1)),
    }


def checks(found: Sequence[Study]) -> list[Check]:
    return [
        Check(
            f"manufactured solution, p = {each.order}: order of the error in {name}",
            each.observed(name),
            each.expected(name) - _ORDER_SLACK,
            at_least=True,
        )
        for each in found
        for name in _QUANTITIES
    ]


def table(found: Sequence[Study]) -> Table:
    rows = [
        [each.order, name, each.errors[name][-1], each.observed(name), each.expected(name)]
        for each in found
        for name in _QUANTITIES
    ]
    header = ["p", "error in", "on the finest mesh", "observed order", "expected order"]
    return Table("The manufactured solution.", header, rows)


def plate(found: Sequence[Study]) -> Plate:
    figure, axes = curve_panels(len(_QUANTITIES), stretch=0.9)
    for ax, name in zip(axes, _QUANTITIES, strict=True):
        for each, colour in zip(found, COLOURS, strict=False):
            rows, errors = np.array(each.rows), each.errors[name]
            theory = errors[-1] * (rows[-1] / rows) ** each.expected(name)
            label = f"p = {each.order}: order {each.observed(name):.2f}"
            ax.loglog(rows, errors, "o", color=colour, ms=5, label=label)
            ax.loglog(rows, theory, color=colour, lw=1)
        ax.set(xlabel="rows of elements", ylabel=f"relative error in {name}")
        ax.set_xticks(_ROWS, map(str, _ROWS))
        ax.minorticks_off()
        ax.legend(loc="lower left", frameon=False, fontsize="small")
    caption = "Errors against the manufactured solution. The lines have the slopes p, p + 1 and 2p."
    return Plate("manufactured", caption, figure)
