"""The runs of each study, and the finer solution that they are measured against."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.fem.elements import MAX_QUAD_ORDER, MAX_TRIANGLE_ORDER
from femcilia.fem.problem import Problem
from femcilia.fem.time.integrator import MOST_STEPS, TimeGoal
from femcilia.limits import MAX_UNKNOWNS
from femcilia.meshing.generated.first_grid import first_grid
from femcilia.meshing.generated.lines import GridLines
from femcilia.meshing.generated.request import MeshRequest
from femcilia.meshing.generated.transfinite import ElementKind
from femcilia.meshing.plane import PlaneMesh
from femcilia.meshing.refinement import refine_uniformly
from femcilia.model import Case
from femcilia.solver.by_law import uptake_of
from femcilia.solver.discretization import Discretization
from femcilia.studies.case_kinds import without_supply
from femcilia.studies.converge import laws
from femcilia.studies.converge.run import Setup

# The tolerances for which grids are laid out. They set the outer radius and the grading to a cap's edge.
_REFERENCE_GRID, _FIXED_GRID, _UNGRADED = 1e-6, 1e-4, 1.0
_SHELL = 3.0  # the field's errors are integrated out to about this radius
# Where mesh and order are fixed, runs and reference share them, so that their error drops out.
_FIXED_QUAD_ORDER = 6
_REFERENCE_ORDER = 8  # at least: on halved elements, it is well beyond the last run of an order study
_LEVELS = {"mesh": 4, "own mesh": 3, "order": 6, "time": 5, "radius": 4}
# The Krylov vectors that reach about 1e-7: these, and so many more for each width that a front travels.
_VECTORS, _VECTORS_PER_WIDTH = 30, 2
_FEWEST_VECTORS = 4
_STEADY_RADII = (10.0, 1e4)
_UPSTREAM_REACH = 12  # over Pe: diffusion against a unit stream has fallen to 1e-5 by then
_DECAY_LENGTHS = 8  # the boundary's echo fades on its way out and back, to 1e-7 by then
_COARSE_ORDER, _COARSE_IN_TIME = 3, TimeGoal(accuracy=0.01)


@dataclass(frozen=True)
class RunSequence:
    """`values` are the varied parameter's. Runs without a `reference` share the planner's."""

    values: NDArray
    runs: Sequence[Setup]
    law: laws.Law
    held: str
    reference: Setup | None = None


class StudyPlanner:
    """All studies of one case by one scheme. `meshes` are the user's own, from coarse to fine, or none.

    Radii are nominal: 1 + about the height above the cell.
    """

    def __init__(
        self, case: Case, choice: Discretization, meshes: Sequence[PlaneMesh], levels: int | None
    ) -> None:
        assert choice.order is not None
        self._case, self._meshes, self._levels = case, meshes, levels
        self._elements, self._order, self._supg = choice.elements, choice.order, choice.supg
        xi = self._grid(_REFERENCE_GRID, None).xi
        self._safe_radius = self._radius(xi[-1 if case.domain.wall is None else -2])
        ends = [mesh.points[0, mesh.boundaries["far"]].ravel() for mesh in meshes if "far" in mesh.boundaries]
        far = (
            case.geometry.radius_at(np.concatenate(ends))
            if ends and case.domain.wall is None
            else [self._safe_radius]
        )
        self._nearest, self._farthest = float(min(far)), float(max(far))
        self._first_grid = self._grid(_UNGRADED, self._safe_radius)
        self._first = meshes[0] if meshes else self._first_grid.mesh(self._elements)

    def _grid(self, tolerance: float, radius: float | None) -> GridLines:
        request = MeshRequest.for_case(self._case, tolerance)
        return first_grid(replace(request, forward=True, outer_radius=radius))

    def _radius(self, xi: float) -> float:
        return float(self._case.geometry.radius_at(xi))

    def _count(self, study: str) -> int:
        return self._levels or _LEVELS[study]

    @cached_property
    def shell(self) -> float:
        """On a line of the first mesh, so that no element is cut, and well inside the domain."""
        lines = (self._meshes[0].lines[0] if self._meshes else self._first_grid.xi)[1:-1]
        lines = lines if len(lines) else self._first.lines[0][1:] / 2
        wanted = self._case.geometry.xi_at(min(_SHELL, np.cbrt(min(self._nearest, self._safe_radius))))
        return self._radius(lines[np.abs(np.log(lines / wanted)).argmin()])

    def instant(self) -> int:
        """The index of the time that stands for all: the last, or when patches are half eaten."""
        case = self._case
        if not case.patches:
            return -1
        alone = without_supply(case)
        problem = Problem(alone, self._first_grid.mesh(), _COARSE_ORDER)
        eaten = np.abs(uptake_of(problem, [alone], _COARSE_IN_TIME).curves[0]["Q"])
        return int(np.argmax(eaten >= eaten.max() / 2))

    def references(self, highest: int) -> tuple[Setup, Setup]:
        """Quads well above the `highest` order of a mesh study, and a coarser check of their error.

        They have the runs' domain, or else enclose its boundary. A wall's grid always reaches to infinity.
        """
        smooth = not self._case.surface._edges
        order = max(_REFERENCE_ORDER, min(2 * highest + 4, MAX_QUAD_ORDER - 1))

        def setup(radius: float, lower: int) -> Setup:
            grid = self._grid(_REFERENCE_GRID, radius)
            mesh = grid.mesh()
            if smooth and self._case.domain.wall is not None:
                # Closing in on infinity has made the grid dense, so a further order replaces the halving.
                return Setup(mesh, order + 1 - lower)
            # A cap keeps the runs' errors large, and its grading makes the reference costly.
            return (
                Setup(refine_uniformly(mesh), order - lower)
                if smooth
                else Setup(mesh, _REFERENCE_ORDER - lower)
            )

        return setup(self._farthest, 0), setup(self._nearest, 1)

    def mesh(self) -> RunSequence:
        meshes = list(self._meshes or [self._first])
        halvings = self._count("own mesh" if self._meshes else "mesh") - 1 if len(meshes) == 1 else 0
        _check_size(meshes[-1], self._order, halvings)
        for _ in range(halvings):
            meshes.append(refine_uniformly(meshes[-1]))
        elements = np.array([_quads(mesh) for mesh in meshes])
        runs = [Setup(mesh, self._order, self._supg) for mesh in meshes]
        law = laws.in_mesh_size(self._case, self._order, self.shell)
        return RunSequence(np.sqrt(elements[0] / elements), runs, law, f"order {self._order}")

    def order(self) -> RunSequence:
        most = MAX_QUAD_ORDER - 1 if self._elements == "quad" else MAX_TRIANGLE_ORDER
        orders = np.arange(1, min(self._count("order"), most) + 1)
        _check_size(self._first, orders[-1])
        runs = [Setup(self._first, int(order), self._supg) for order in orders]
        held = f"a mesh of {self._first.elements.shape[1]:,} elements"
        return RunSequence(orders, runs, laws.in_order(self._case, self.shell), held)

    def time(self) -> RunSequence:
        case = self._case
        assert case.times is not None
        mesh = (
            self._first if self._meshes else self._grid(_FIXED_GRID, self._safe_radius).mesh(self._elements)
        )
        full = self._fixed(mesh)
        legs = Problem(case, full.mesh, 1).legs(case.times[-1])
        widths = max(leg.system.front_sharpness(case.times[-1]) for leg in legs)
        most, count = min(_VECTORS + _VECTORS_PER_WIDTH * widths, MOST_STEPS / 2), self._count("time")
        vectors = max(round(most / count), _FEWEST_VECTORS) * np.arange(1, count + 1)
        runs = [replace(full, time_goal=TimeGoal(accuracy=0, most_steps=int(m))) for m in vectors]
        held = f"order {full.order} on {full.mesh.elements.shape[1]:,} elements"
        return RunSequence(vectors, runs, laws.EXPONENTIAL, held, full)

    def radius(self) -> RunSequence:
        """One generated grid, cut off at each radius in turn."""
        law, count = laws.in_outer_radius(self._case), self._count("radius")
        if law["J"] is not None:
            radii = np.geomspace(*_STEADY_RADII, count)
        else:
            radii = np.geomspace(self.shell, self._end_of_tail(), count + 2)[1:-1]
        grid = self._grid(_FIXED_GRID, self._safe_radius)
        ends = grid.geometry.xi_at(radii)
        xi = _lines_through(grid.xi, ends)
        # An unstructured mesh would change all over with its last line.
        kind: ElementKind = "quad" if self._elements == "quad" else "triangle"
        *runs, full = (self._fixed(replace(grid, xi=xi[xi <= end]).mesh(kind)) for end in [*ends, np.inf])
        return RunSequence(radii, runs, law, f"order {full.order} on a grid of {kind}s", full)

    def _end_of_tail(self) -> float:
        """The radius at which an error that falls exponentially has all but gone."""
        case = self._case
        if case.times is not None or case.flow.strain:
            return self._safe_radius
        if not case.reaction.decay:
            return _STEADY_RADII[0] + _UPSTREAM_REACH / case.peclet
        decay_length = 1 / np.sqrt(case.reaction.decay * case.peclet)
        return min(2 * self.shell + _DECAY_LENGTHS * decay_length, self._safe_radius)

    def _fixed(self, mesh: PlaneMesh) -> Setup:
        order = max(self._order, _FIXED_QUAD_ORDER if mesh.is_grid else MAX_TRIANGLE_ORDER)
        _check_size(mesh, order)
        return Setup(mesh, order, self._supg)


def _lines_through(lines: NDArray, wanted: NDArray) -> NDArray:
    """The lines with the wanted ones added. Those that would leave a sliver give way."""
    inner, gaps = lines[1:-1], np.minimum(np.diff(lines)[:-1], np.diff(lines)[1:])
    clear = np.abs(inner[:, None] - wanted).min(axis=1) > gaps / 5
    return np.union1d(np.concatenate([lines[[0, -1]], inner[clear]]), wanted)


def _quads(mesh: PlaneMesh) -> float:
    """The number of elements, with two triangles as one."""
    return mesh.elements.shape[1] / (1 if mesh.is_grid else 2)


def _check_size(mesh: PlaneMesh, order: int, halvings: int = 0) -> None:
    unknowns = _quads(mesh) * 4**halvings * order**2
    if unknowns > MAX_UNKNOWNS:
        raise InputError(
            f"levels: the finest run would have about {unknowns:,.0f} unknowns, over the limit of "
            f"{MAX_UNKNOWNS:,}. Use fewer levels, a lower order or a coarser mesh."
        )
