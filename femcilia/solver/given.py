"""Solving on a user's mesh, as it is. Only the order can rise.

Nothing computed on that mesh alone could see what its outer boundary cuts off, so the error is measured
against the same case on a generated mesh.
"""

from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.fem.elements import MAX_QUAD_ORDER, MAX_TRIANGLE_ORDER
from femcilia.fem.problem import Problem
from femcilia.fem.time.krylov import KrylovOptions
from femcilia.limits import MAX_UNKNOWNS
from femcilia.meshing.plane import PlaneMesh
from femcilia.model import Case
from femcilia.result.measure import deviation
from femcilia.solver.answer import Answer
from femcilia.solver.discretization import Discretization
from femcilia.solver.estimate import TIME_SHARE
from femcilia.solver.generated import OnGeneratedMeshes
from femcilia.solver.probes import Probes
from femcilia.solver.refinement import Progress
from femcilia.solver.snapshots import Snapshots
from femcilia.solver.uptake import Curves, Uptake

_REFERENCE_SHARE = 0.1  # of the tolerance, for the generated mesh
_EXTRA_ORDERS = 3  # on quads, above the order that a generated mesh would get


class OnGivenMesh:
    def __init__(
        self,
        case: Case,
        mesh: PlaneMesh,
        discretization: Discretization,
        tolerance: float,
        progress: Progress,
    ) -> None:
        self._case, self._mesh, self._tolerance, self._progress = case, mesh, tolerance, progress
        self._supg = discretization.supg
        self._orders = self._orders_to_try(discretization)
        self._order = self._orders[-1]

    def _orders_to_try(self, discretization: Discretization) -> list[int]:
        mesh, order = self._mesh, discretization.order
        if order is not None and order > MAX_TRIANGLE_ORDER and not mesh.is_grid:
            raise InputError(
                f"order: this mesh is solved on triangles, which stop at order {MAX_TRIANGLE_ORDER}."
            )
        first = Discretization().orders(self._tolerance)[0] if mesh.is_grid else 2
        last = min(first + _EXTRA_ORDERS, MAX_QUAD_ORDER) if mesh.is_grid else MAX_TRIANGLE_ORDER
        wanted = range(first, last + 1) if order is None else [order]
        orders = [p for p in wanted if mesh.points.shape[1] * p**2 <= MAX_UNKNOWNS]
        if not orders:
            raise InputError(
                f"mesh.file: at order {wanted[0]} this mesh has over {MAX_UNKNOWNS:,} unknowns, the limit. "
                "Use a coarser mesh: high order needs few elements."
            )
        return orders

    def answer(self) -> Answer:
        case, tolerance = self._case, self._tolerance
        reference = OnGeneratedMeshes(Discretization(), _REFERENCE_SHARE * tolerance, self._progress)
        exact = reference.uptake([case])
        found: list[Curves] = []
        for order in self._orders:
            self._progress(f"your mesh: order {order}")
            self._order, uptake = order, self._uptake(order)
            found.append(uptake.curves[0])
            error = max(deviation(case, found[-1], exact.curves[0]).values())
            if error + exact.error <= tolerance:
                break
        parts = {"mesh and far field": error, "generated mesh that measures them": exact.error}
        answer = Answer(found[-1], parts, self._mesh, uptake.problem.space.size)
        if answer.error > tolerance:
            neighbour = found[-2] if len(found) > 1 else self._uptake(self._order - 1 or 2).curves[0]
            answer.advice = self._diagnose(error, max(deviation(case, neighbour, found[-1]).values()))
        if len(case.probes):
            probes = reference.probes(case)
            answer.curves["probes"] = Probes(uptake.problem, tolerance).values
            answer.probe_error = (
                probes.error + deviation(case, answer.curves, {"probes": probes.values})["probes"]
            )
        return answer

    def _problem(self, order: int) -> Problem:
        return Problem(self._case, self._mesh, order, self._supg)

    def _uptake(self, order: int) -> Uptake:
        return Uptake(
            self._problem(order), [self._case], self._case.times, KrylovOptions(TIME_SHARE * self._tolerance)
        )

    def _diagnose(self, error: float, between_orders: float) -> list[str]:
        """What changes with the order is the mesh's fault; what stays is the domain's."""
        advice = []
        is_cut_off = self._mesh.boundaries.get("far", self._mesh.elements[:0]).size > 0
        if between_orders > min(self._tolerance, error / 2) or not is_cut_off:
            places = ["at the cell", "along the axis"]
            if self._case.domain.radius:
                places.append("at the outer sphere")
            if self._case.surface.cap is not None:
                places.append("at the edge of the cap")
            advice.append(
                f"The mesh is too coarse: the last order changed the uptake by {between_orders:.1e}. "
                f"Refine it {', '.join(places[:-1])} and {places[-1]}, or leave out mesh.file."
            )
        if error > 2 * between_orders and is_cut_off:
            edge = (
                "" if self._case.surface.cap is None else ", or the mesh is not graded to the edge of the cap"
            )
            held = "" if self._case.domain.wall else " To hold c on it, as many codes do, set domain.radius."
            advice.append(
                f"The domain is too small{edge}: its outer boundary comes as near as "
                f"r = {self._mesh.outer_radii[0]:.3g}. Move it farther out, or leave out mesh.file.{held}"
            )
        return advice

    def snapshots(self, times: NDArray | None) -> Snapshots:
        return Snapshots(self._problem(self._order), times, self._tolerance, self._progress)
