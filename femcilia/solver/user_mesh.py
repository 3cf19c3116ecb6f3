"""Solving on a user's mesh, as it is. Only the order can rise.

Nothing computed on that mesh alone could see what its outer boundary cuts off, so the error is measured
against the same case on a generated mesh.
"""

from collections.abc import Iterator
from dataclasses import replace

from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.fem.elements import MAX_TRIANGLE_ORDER
from femcilia.fem.problem import Problem
from femcilia.fem.time.integrator import TimeGoal
from femcilia.limits import MAX_UNKNOWNS
from femcilia.meshing.plane import PlaneMesh
from femcilia.model import Case
from femcilia.result.measure import deviation
from femcilia.solver.by_law import uptake_of
from femcilia.solver.curves import Curves, EstimatedCurves
from femcilia.solver.discretization import Discretization
from femcilia.solver.generated import OnGeneratedMeshes
from femcilia.solver.plume import Plume
from femcilia.solver.probes import Probes
from femcilia.solver.refinement import Progress
from femcilia.solver.safety import SAFETY
from femcilia.solver.snapshots import Snapshots

_REFERENCE_SHARE = 0.1  # of the tolerance, for the generated mesh
_LEAST_TRIANGLE_ORDER = 2


class UserMesh:
    """The mesh of a case's mesh.file, and the `orders` that may be tried on it."""

    def __init__(self, case: Case, discretization: Discretization, tolerance: float) -> None:
        from femcilia.meshing.user.reading import read_mesh

        assert case.mesh.file is not None
        self._case = case
        self._supg = discretization.supg
        self.mesh = read_mesh(case.mesh.file, case.geometry).plane
        self.orders = _orders_on(self.mesh, discretization.order, tolerance)

    def problem(self, order: int) -> Problem:
        return Problem(self._case, self.mesh, order, self._supg)

    def rising_problems(self, progress: Progress) -> Iterator[Problem]:
        """One for each order. The caller stops at the first that is accurate enough."""
        for order in self.orders:
            progress(f"your mesh: order {order}")
            yield self.problem(order)


def _orders_on(mesh: PlaneMesh, chosen: int | None, tolerance: float) -> list[int]:
    if chosen is not None:
        if chosen > MAX_TRIANGLE_ORDER and not mesh.is_grid:
            raise InputError(
                f"order: this mesh is solved on triangles, which stop at order {MAX_TRIANGLE_ORDER}."
            )
        lowest = highest = chosen
    elif mesh.is_grid:
        lowest = Discretization().orders(tolerance).answer
        highest = Discretization().highest_order(tolerance)
    else:
        lowest, highest = _LEAST_TRIANGLE_ORDER, MAX_TRIANGLE_ORDER
    nodes = mesh.points.shape[1]
    orders = [order for order in range(lowest, highest + 1) if nodes * order**2 <= MAX_UNKNOWNS]
    if not orders:
        raise InputError(
            f"mesh.file: at order {lowest} this mesh has over {MAX_UNKNOWNS:,} unknowns, the limit. "
            "Use a coarser mesh: high order needs few elements."
        )
    return orders


class OnUserMesh:
    """Probes and fields get the order that the uptake has needed."""

    def __init__(
        self, case: Case, discretization: Discretization, tolerance: float, progress: Progress
    ) -> None:
        self._case = case
        self._tolerance = tolerance
        self._progress = progress
        self._user_mesh = UserMesh(case, discretization, tolerance)
        self._order = self._user_mesh.orders[-1]

    def curves(self) -> EstimatedCurves:
        case, tolerance = self._case, self._tolerance
        generated = OnGeneratedMeshes(Discretization(), _REFERENCE_SHARE * tolerance, self._progress)
        reference = generated.uptake([case])
        [exact] = reference.curves

        by_order: dict[int, Curves] = {}
        for problem in self._user_mesh.rising_problems(self._progress):
            self._order = problem.space.order
            by_order[self._order] = curves = self._uptake(problem)
            error = self._difference(curves, exact)
            if error + reference.error <= tolerance:
                break
        estimated = EstimatedCurves(
            curves=curves,
            error_parts={"mesh and far field": error, "generated mesh that measures them": reference.error},
            mesh=self._user_mesh.mesh,
            dofs=problem.space.size,
        )

        if estimated.error > tolerance:
            other_order = self._order - 1 if self._order > 1 else 2
            other = by_order.get(other_order) or self._uptake(self._user_mesh.problem(other_order))
            estimated = replace(estimated, advice=self._diagnosis(error, self._difference(other, curves)))
        if len(case.probes):
            own = {"probes": Probes(problem, tolerance).values}
            exact_probes = generated.probes(case)
            probe_error = exact_probes.error + self._difference(own, {"probes": exact_probes.values})
            estimated = replace(estimated, curves=curves | own, probe_error=probe_error)
        if case.output.plume:
            plume = Plume(problem, tolerance)
            exact_plume = generated.plume(case, J=float(exact["J"][0]))
            plume_error = exact_plume.error + float(exact_plume.plume.differences(plume).max())
            estimated = estimated.with_plume(plume.to_dicts(), plume_error)
        return estimated

    def snapshots(self, times: NDArray | None) -> Snapshots:
        return Snapshots(self._user_mesh.problem(self._order), times, self._tolerance, self._progress)

    def _uptake(self, problem: Problem) -> Curves:
        [curves] = uptake_of(problem, [self._case], TimeGoal(SAFETY.time_share * self._tolerance)).curves
        return curves

    def _difference(self, curves: Curves, exact: Curves) -> float:
        return max(deviation(self._case, curves, exact).values())

    def _diagnosis(self, error: float, between_orders: float) -> str:
        """What changes with the order is the mesh's fault; what stays is the domain's."""
        case, mesh = self._case, self._user_mesh.mesh
        has_edges = bool(case.surface._edges)
        is_cut_off = "far" in mesh.boundaries and mesh.boundaries["far"].size > 0
        advice = []
        if between_orders > min(self._tolerance, error / 2) or not is_cut_off:
            places = ["at the cell", "along the axis"]
            if case.domain.radius:
                places.append("at the outer sphere")
            if has_edges:
                places.append("at the edge of the active part")
            advice.append(
                f"The mesh is too coarse: the last order changed the uptake by {between_orders:.1e}. "
                f"Refine it {', '.join(places[:-1])} and {places[-1]}, or leave out mesh.file."
            )
        if error > 2 * between_orders and is_cut_off:
            other_cause = ", or the mesh is not graded to the edge of the active part" if has_edges else ""
            nearest, _ = mesh.outer_radii
            advice.append(
                f"The domain is too small{other_cause}: its outer boundary comes as near as "
                f"r = {nearest:.3g}. Move it farther out, or leave out mesh.file."
            )
            if case.domain.wall is None:
                advice.append("To prescribe c on it, as many codes do, set domain.radius.")
        return " ".join(advice)
