"""The runs of each study, and the finer solution that they are measured against."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.fem.elements import MAX_QUAD_ORDER, MAX_TRIANGLE_ORDER
from femcilia.fem.problem import Problem
from femcilia.fem.time.krylov import MOST_VECTORS, KrylovOptions
from femcilia.limits import MAX_UNKNOWNS
from femcilia.meshing.generated.grading import initial_lines
from femcilia.meshing.generated.lines import GridLines
from femcilia.meshing.plane import PlaneMesh
from femcilia.meshing.refinement import refine_uniformly
from femcilia.model import Background, Case
from femcilia.solver.discretization import Discretization
from femcilia.solver.uptake import Uptake
from femcilia.studies.converge import laws
from femcilia.studies.converge.run import Setup

# The tolerances for which grids are laid out. They set the outer radius and the grading to a cap's edge.
_REFERENCE_GRID, _HELD_GRID, _UNGRADED = 1e-6, 1e-4, 1.0
_SHELL = 3.0  # the field's errors are integrated out to about this radius
# Where mesh and order are held, runs and reference share them, so that their error drops out.
_HELD_ORDER = {"quad": 6, "triangle": MAX_TRIANGLE_ORDER}
_REFERENCE_ORDER = 8  # at least: on halved cells, it is well beyond the last run of an order study
_LEVELS = {"mesh": 4, "own mesh": 3, "order": 6, "time": 5, "radius": 4}
# The Krylov vectors that reach about 1e-7: these, and so many more for each width that a front travels.
_VECTORS, _VECTORS_PER_WIDTH = 30, 2
_FEWEST_VECTORS = 4
_STEADY_RADII = (10.0, 1e4)
_UPSTREAM_REACH = 12  # over Pe: diffusion against a unit stream has fallen to 1e-5 by then
_ROUGH_ORDER, _ROUGH_OPTIONS = 3, KrylovOptions(accuracy=0.01)


@dataclass(frozen=True)
class RunSequence:
    """`values` are the varied parameter's, and `check` differs from `reference` by more than its error."""

    values: NDArray
    runs: Sequence[Setup]
    reference: Setup
    check: Setup | None
    law: laws.Law
    held: str


class StudyPlanner:
    """All studies of one case. `meshes` are the user's own, from coarse to fine, or none."""

    def __init__(
        self, case: Case, choice: Discretization, meshes: Sequence[PlaneMesh], levels: int | None
    ) -> None:
        assert choice.order is not None
        self._case, self._meshes, self._levels = case, meshes, levels
        self._elements, self._order, self._supg = choice.elements, choice.order, choice.supg
        self._safe_radius = self._radius(self._grid(_REFERENCE_GRID, None).xi[-1])
        far = [float(r) for mesh in meshes for r in mesh.radii[mesh.boundaries["far"]].flat] or [
            self._safe_radius
        ]
        self._nearest, self._farthest = min(far), max(far)
        self._first = meshes[0] if meshes else self._mesh(self._grid(_UNGRADED, self._safe_radius))

    def _grid(self, tolerance: float, radius: float | None) -> GridLines:
        case = self._case
        extents = [patch.extent for patch in case.patches]
        return initial_lines(case, case.times, tolerance, extents, forward=True, outer_radius=radius)

    def _mesh(self, grid: GridLines) -> PlaneMesh:
        return grid.mesh(self._elements)

    def _radius(self, xi: float) -> float:
        return float(self._case.geometry.to_space(xi, np.pi / 2)[0])

    def _count(self, study: str) -> int:
        return self._levels or _LEVELS[study]

    @cached_property
    def shell(self) -> float:
        """On a line of the first mesh, so that no cell is cut, and well inside the domain."""
        lines = self._first.lines[0][1:]
        wanted = self._case.geometry.xi_at(min(_SHELL, np.cbrt(min(self._nearest, self._safe_radius))))
        return self._radius(lines[np.abs(np.log(lines / wanted)).argmin()])

    def instant(self) -> int:
        """The index of the time that stands for all: the last, or when patches are half eaten."""
        case = self._case
        if not case.patches:
            return -1
        alone = case.replace(background=Background(level=0))
        grid = self._grid(_UNGRADED, self._safe_radius)
        problem = Problem(alone, grid.mesh(), _ROUGH_ORDER)
        eaten = np.abs(Uptake(problem, [alone], case.times, _ROUGH_OPTIONS).curves[0]["Q"])
        return int(np.argmax(eaten >= eaten.max() / 2))

    @cached_property
    def _references(self) -> tuple[Setup, Setup]:
        """Quads of high order on the runs' domain. If that is no ball, the two enclose its boundary."""
        smooth = self._case.surface.cap is None
        order = max(_REFERENCE_ORDER, min(2 * self._order + 4, MAX_QUAD_ORDER - 1))

        def setup(radius: float, lower: int) -> Setup:
            grid = self._grid(_REFERENCE_GRID, radius)
            mesh = grid.mesh()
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
        cells = np.array([_quads(mesh) for mesh in meshes])
        runs = [Setup(mesh, self._order, self._supg) for mesh in meshes]
        law = laws.in_mesh_size(self._case, self._order)
        return RunSequence(np.sqrt(cells[0] / cells), runs, *self._references, law, f"order {self._order}")

    def order(self) -> RunSequence:
        most = MAX_QUAD_ORDER - 1 if self._elements == "quad" else MAX_TRIANGLE_ORDER
        orders = np.arange(1, min(self._count("order"), most) + 1)
        _check_size(self._first, orders[-1])
        runs = [Setup(self._first, int(order), self._supg) for order in orders]
        held = f"{self._first.cells.shape[1]:,} cells"
        return RunSequence(orders, runs, *self._references, laws.in_order(self._case), held)

    def time(self) -> RunSequence:
        case = self._case
        if case.times is None:
            raise InputError(
                "vary: a steady case has no time to resolve. Add [time], or vary something else."
            )
        full = self._held(
            self._first if self._meshes else self._mesh(self._grid(_HELD_GRID, self._safe_radius))
        )
        stages = Problem(case, full.mesh, 1).forward(case.times[-1])
        widths = max(system.front_sharpness(case.times[-1]) for system, _ in stages)
        most, count = min(_VECTORS + _VECTORS_PER_WIDTH * widths, MOST_VECTORS / 2), self._count("time")
        vectors = max(round(most / count), _FEWEST_VECTORS) * np.arange(1, count + 1)
        runs = [replace(full, options=KrylovOptions(accuracy=0, vectors=int(m))) for m in vectors]
        held = f"order {full.order} on {full.mesh.cells.shape[1]:,} cells"
        return RunSequence(vectors, runs, full, None, laws.EXPONENTIAL, held)

    def radius(self) -> RunSequence:
        """One generated grid, cut off at each radius in turn."""
        law, count = laws.in_outer_radius(self._case), self._count("radius")
        if law["J"] is not None:
            radii = np.geomspace(*_STEADY_RADII, count)
        else:
            upstream = _STEADY_RADII[0] + _UPSTREAM_REACH / self._case.peclet
            last = upstream if self._case.times is None else self._safe_radius
            radii = np.geomspace(self.shell, last, count + 2)[1:-1]
        grid = self._grid(_HELD_GRID, self._safe_radius)
        ends = grid.geometry.xi_at(radii)
        xi = _lines_through(grid.xi, ends)
        *runs, full = (self._held(self._mesh(replace(grid, xi=xi[xi <= end]))) for end in [*ends, np.inf])
        return RunSequence(radii, runs, full, None, law, f"order {full.order} on a generated mesh")

    def _held(self, mesh: PlaneMesh) -> Setup:
        order = max(self._order, _HELD_ORDER[self._elements])
        _check_size(mesh, order)
        return Setup(mesh, order, self._supg)


def _lines_through(lines: NDArray, wanted: NDArray) -> NDArray:
    """The lines with the wanted ones added. Those that would leave a sliver give way."""
    inner, gaps = lines[1:-1], np.minimum(np.diff(lines)[:-1], np.diff(lines)[1:])
    clear = np.abs(inner[:, None] - wanted).min(axis=1) > gaps / 5
    return np.union1d(np.concatenate([lines[[0, -1]], inner[clear]]), wanted)


def _quads(mesh: PlaneMesh) -> float:
    """The number of cells, with two triangles as one."""
    return mesh.cells.shape[1] / (1 if mesh.is_grid else 2)


def _check_size(mesh: PlaneMesh, order: int, halvings: int = 0) -> None:
    unknowns = _quads(mesh) * 4**halvings * order**2
    if unknowns > MAX_UNKNOWNS:
        raise InputError(
            f"levels: the finest run would have about {unknowns:,.0f} unknowns, over the limit of "
            f"{MAX_UNKNOWNS:,}. Use fewer levels, a lower order or a coarser mesh."
        )
