"""The uptake of patches from stored maps: Q = (Pe/4π) ∫ c₀ w dV, and J likewise from ∂w/∂t."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix

from femcilia.fem.points import ElementMoments
from femcilia.meshing.plane import PlaneMesh
from femcilia.model import Case, Patch
from femcilia.result.measure import curve_scales, floor_of, uptake_unit
from femcilia.solver.estimate import Difficulty, order_factor
from femcilia.solver.safety import SAFETY
from femcilia.studies.capture.patch_moments import PatchMoments

# Enough to see a front in every element that it crosses. Between them the difference is interpolated.
_LOCAL_TIMES = 64


@dataclass(frozen=True, eq=False)
class Level:
    """∂w/∂t and w on one space: `series` (elements, p + 1, p + 1, n) times `weights` (2, times, n)."""

    mesh: PlaneMesh
    series: NDArray
    weights: NDArray

    @property
    def order(self) -> int:
        return self.series.shape[1] - 1

    def w(self, index: int) -> NDArray:
        """The Legendre coefficients of w at one of the times."""
        return self.series @ self.weights[1, index]


@dataclass(frozen=True)
class PatchIntegrals:
    """J and Q of patches (2, patches, times), their absolute errors, and the patches' floors of Q."""

    curves: NDArray
    errors: NDArray
    floors: NDArray


@dataclass(frozen=True, eq=False)
class Hierarchy:
    """The map is the first level. Each further one measures the error of the one before it.

    The last two are neighbouring orders on one mesh.

    `shared_error` is what no difference of levels shows, and `far_value` the largest w where the mesh ends.
    """

    levels: Sequence[Level]
    case: Case
    radius: float
    shared_error: float
    far_value: float

    def integrate_patches(
        self, patches: Sequence[Patch], moments: PatchMoments | None = None, points: int | None = None
    ) -> PatchIntegrals:
        """`moments` are those on the first level's mesh, if known. `points` are as in `PatchMoments.of`."""
        unit = uptake_unit(self.case.peclet)
        mesh = self.levels[0].mesh
        by_level = []
        for level in self.levels:
            if moments is None or level.mesh is not mesh:
                mesh = level.mesh
                moments = PatchMoments.of(patches, self.case, mesh, level.order, points)
            by_level.append(unit * moments.moments.against(level.series) @ level.weights.transpose(0, 2, 1))
        assert moments is not None
        curves = by_level[0]
        contents, floors = contents_and_floors(self.case, patches, moments, mesh)

        *between_meshes, between_orders = (np.abs(a - b) for a, b in pairwise(by_level))
        errors = sum(between_meshes) + SAFETY.map_order_weight * between_orders
        errors += unit * self._local_errors(moments.moments)
        errors += self._mean_error * np.abs(curves)
        errors += (self.shared_error + moments.errors[:, None]) * self.scales(curves, floors)

        # What lies beyond the mesh is left out of Q. There w falls at least as 1/r.
        _, outer = mesh.outer_radii
        decay = [outer / max(patch.extent.r_min, outer) if patch.bounded else 1 for patch in patches]
        beyond = decay * np.maximum(contents - np.abs(moments.moments.totals), 0)
        _, Q_errors = errors
        Q_errors += unit * self.far_value * beyond[:, None]
        return PatchIntegrals(curves, errors, floors)

    def _local_errors(self, moments: ElementMoments) -> NDArray:
        """The orders' difference in each element, times a patch's moments of the two highest degrees there.

        Summed over the elements, as (2, patches, times).
        """
        size = moments.values.shape[1]
        degrees = np.maximum.outer(np.arange(size), np.arange(size))
        highest = (moments.values / _legendre_norms(size))[:, degrees >= size - 2]
        shape = moments.count, len(self._element_differences)
        sizes = csr_matrix((np.linalg.norm(highest, axis=1), (moments.owners, moments.elements)), shape)
        return (sizes @ self._element_differences).reshape(moments.count, 2, -1).transpose(1, 0, 2)

    def relative(self, integrals: PatchIntegrals) -> NDArray:
        """The errors (2, patches, times) in the tolerance's measure."""
        errors = integrals.errors / self.scales(integrals.curves, integrals.floors)
        return np.nan_to_num(errors, nan=np.inf, posinf=np.inf)

    def scales(self, curves: NDArray, floors: NDArray) -> NDArray:
        return patch_scales(curves, floors, self.case.last_time)

    @cached_property
    def _mean_error(self) -> NDArray:
        """The relative error of ∫ w dV at each time. All patches share it, and a cap makes it large."""
        fine, coarse = self.levels[-2:]
        mesh = fine.mesh
        factor = order_factor(Difficulty.of(self.case), fine.order, coarse.order)
        corners = mesh.points[:, mesh.elements]
        volumes = (
            mesh.geometry.volume(*corners.mean(axis=1)) * mesh.sizes.prod(axis=0) * ~self._outer_elements
        )
        high, low = (level.weights[1] @ (volumes @ level.series[:, 0, 0]) for level in (fine, coarse))
        return factor * np.abs(high - low) / curve_scales(high)

    @property
    def _outer_elements(self) -> NDArray:
        mesh = self.levels[-1].mesh
        return mesh.radii[mesh.elements].max(axis=0) > self.radius * (1 + 1e-9)

    @cached_property
    def _element_differences(self) -> NDArray:
        """The weighted root mean square difference of the last two levels, (elements, 2·times)."""
        fine, coarse = self.levels[-2:]
        count = fine.weights.shape[1]
        some = np.unique(np.linspace(0, count - 1, _LOCAL_TIMES).round().astype(int))
        by_fine, by_coarse = (np.concatenate(level.weights[:, some]).T for level in (fine, coarse))
        norms, sizes = _legendre_norms(fine.order + 1).ravel(), []
        for high, low in zip(fine.series, coarse.series, strict=True):
            difference = np.tensordot(high, by_fine, 1)
            difference[:-1, :-1] -= np.tensordot(low, by_coarse, 1)
            sizes.append(np.sqrt(norms**2 @ difference.reshape(len(norms), -1) ** 2))
        between = np.array([np.interp(np.arange(count), some, row) for row in np.eye(len(some))])
        weights = np.where(self._outer_elements, SAFETY.map_outer_weight, SAFETY.map_local_weight)
        return weights[:, None] * (sizes @ np.kron(np.eye(2), between))


def _legendre_norms(size: int) -> NDArray:
    """The root mean squares of P_i P_j over an element."""
    norms = (2 * np.arange(size) + 1) ** -0.5
    return np.outer(norms, norms)


def contents_and_floors(
    case: Case, patches: Sequence[Patch], moments: PatchMoments, mesh: PlaneMesh
) -> NDArray:
    """About each patch's ∫|c₀| dV, which for most the moments hold already, and its floor of Q."""
    outer = mesh.outer_radii[0] if np.isinf(mesh.geometry.radius) else np.inf
    contents = np.abs(moments.moments.totals)
    for k, patch in enumerate(patches):
        if not (patch.bounded and patch.extent.r_max < outer) or patch.shape in ("data", "function"):
            contents[k] = patch.content_in(mesh.geometry)  # it leaves the mesh, or may change sign
    return np.array([contents, floor_of(case, contents, [patch._peak for patch in patches])])


def patch_scales(curves: NDArray, floors: NDArray, end: float) -> NDArray:
    """The denominators of the errors of J and Q (2, patches, times), as `solve` has them for each patch."""
    return np.maximum(curve_scales(curves), np.array([floors / end, floors])[..., None])
