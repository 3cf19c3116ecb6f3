"""The uptake of patches from stored maps: Q = (Pe/4π) ∫ c₀ w dV, and J likewise from ∂w/∂t."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from femcilia.meshing.plane import PlaneMesh
from femcilia.model import Case, Patch
from femcilia.result.measure import curve_scales, floor_of, uptake_unit
from femcilia.solver.estimate import order_factor
from femcilia.studies.capture.moments import Moments, legendre_norms

# The weights were fitted on random balls and Gaussians, to keep every true error below 1.5 estimates.
# The difference of two orders on a patch is typically ten times its error, but can vanish by chance. So most
# of the estimate is their whole difference in each element, as far as the patch is fine enough to resolve it.
_ORDER_WEIGHT, _LOCAL_WEIGHT = 0.25, 0.22
# Elements past the map's radius are not refined, and there the higher order is hardly the better one.
_OUTER_LOCAL_WEIGHT = 0.4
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
        self, patches: Sequence[Patch], moments: Moments | None = None, points: int | None = None
    ) -> PatchIntegrals:
        """`moments` are those on the first level's mesh, if known. `points` are as in `Moments.of`."""
        unit, found, mesh = uptake_unit(self.case.peclet), [], self.levels[0].mesh
        for level in self.levels:
            if moments is None or level.mesh is not mesh:
                moments, mesh = Moments.of(patches, self.case, level.mesh, level.order, points), level.mesh
            found.append(unit * moments.against(level.series) @ level.weights.transpose(0, 2, 1))
        assert moments is not None
        content, floors = contents_and_floors(self.case, patches, moments, mesh)
        *between_meshes, between_orders = (np.abs(a - b) for a, b in pairwise(found))
        local = moments.finest(self._element_differences).reshape(len(patches), 2, -1).transpose(1, 0, 2)
        errors = sum(between_meshes) + _ORDER_WEIGHT * between_orders + unit * local
        errors += self._mean_error * np.abs(found[0])
        errors += (self.shared_error + moments.errors[:, None]) * self.scales(found[0], floors)
        # Beyond the mesh w falls at least as 1/r.
        outer = mesh.outer_radii[1]
        decay = np.array(
            [outer / max(patch.extent.r_min, outer) if patch.bounded else 1 for patch in patches]
        )
        beyond = decay * np.maximum(content - np.abs(moments.totals), 0)
        errors[1] += unit * self.far_value * beyond[:, None]
        return PatchIntegrals(found[0], errors, floors)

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
        mesh, factor = fine.mesh, order_factor(self.case, (fine.order, coarse.order))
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
        norms, sizes = legendre_norms(fine.order + 1).ravel(), []
        for high, low in zip(fine.series, coarse.series, strict=True):
            difference = np.tensordot(high, by_fine, 1)
            difference[:-1, :-1] -= np.tensordot(low, by_coarse, 1)
            sizes.append(np.sqrt(norms**2 @ difference.reshape(len(norms), -1) ** 2))
        between = np.array([np.interp(np.arange(count), some, row) for row in np.eye(len(some))])
        return np.where(self._outer_elements, _OUTER_LOCAL_WEIGHT, _LOCAL_WEIGHT)[:, None] * (
            sizes @ np.kron(np.eye(2), between)
        )


def contents_and_floors(case: Case, patches: Sequence[Patch], moments: Moments, mesh: PlaneMesh) -> NDArray:
    """About each patch's ∫|c₀| dV, which for most the moments hold already, and its floor of Q."""
    outer = mesh.outer_radii[0] if np.isinf(mesh.geometry.radius) else np.inf
    contents = np.abs(moments.totals)
    for k, patch in enumerate(patches):
        if not (patch.bounded and patch.extent.r_max < outer) or patch.shape in ("data", "function"):
            contents[k] = patch.content_in(mesh.geometry)  # it leaves the mesh, or may change sign
    return np.array([contents, floor_of(case, contents, [patch._peak for patch in patches])])


def patch_scales(curves: NDArray, floors: NDArray, end: float) -> NDArray:
    """The denominators of the errors of J and Q (2, patches, times), as `solve` has them for each patch."""
    return np.maximum(curve_scales(curves), np.array([floors / end, floors])[..., None])
