"""The uptake of patches from stored maps: Q = (Pe/4π) ∫ c₀ w dV, and J likewise from ∂w/∂t."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from femcilia.meshing.plane import PlaneMesh
from femcilia.model import Case, Patch
from femcilia.result.measure import content_floor, curve_scales
from femcilia.solver.estimate import order_factor
from femcilia.studies.capture.moments import Moments, legendre_norms
from femcilia.studies.timeline import last_time

# Two orders can agree on a patch by chance, above all on a small one. So their whole difference in each cell
# counts too, as far as the patch is fine enough to feel it. For a point this weight makes that about a third.
_GUARD_WEIGHT = 0.08
# Cells that reach past the map's radius are not refined, and there the higher order is hardly the better one.
_OUTER_GUARD_WEIGHT = 0.4


@dataclass(frozen=True, eq=False)
class PatchUptake:
    """J and Q at the times `t`, and their `error` in the tolerance's measure.

    For a list of patches J and Q have a row, and `error` an entry, for each. From a steady map `t` is None,
    Q has the one value that it reaches in the end, and J is 0.
    """

    t: NDArray | None
    J: NDArray
    Q: NDArray
    error: NDArray | float


@dataclass(frozen=True, eq=False)
class Layer:
    """One solution for ∂w/∂t and w: `series` (cells, p + 1, p + 1, n) combined by `weights` (2, times, n)."""

    mesh: PlaneMesh
    series: NDArray
    weights: NDArray

    @property
    def order(self) -> int:
        return self.series.shape[1] - 1

    def chance(self, index: int) -> NDArray:
        """The Legendre coefficients of w at one of the times."""
        return self.series @ self.weights[1, index]


@dataclass(frozen=True)
class Weighed:
    """J and Q of patches (2, patches, times), their absolute errors, and the patches' floors of Q."""

    curves: NDArray
    spread: NDArray
    floors: NDArray


@dataclass(frozen=True, eq=False)
class Stack:
    """The map is the first layer. Each further one measures the error of the one before it.

    The last two are neighbouring orders on one mesh.

    `shared_error` is what no difference of layers shows, and `edge_chance` the largest w where the mesh ends.
    """

    layers: Sequence[Layer]
    case: Case
    radius: float
    shared_error: float
    edge_chance: float

    def weigh(self, patches: Sequence[Patch], moments: Moments | None = None) -> Weighed:
        """`moments` are those on the first layer's mesh, if they are known already."""
        unit, found, mesh = self.case.peclet / (4 * np.pi), [], self.layers[0].mesh
        for layer in self.layers:
            if moments is None or layer.mesh is not mesh:
                moments, mesh = Moments.of(patches, layer.mesh, layer.order), layer.mesh
            found.append(unit * moments.against(layer.series) @ layer.weights.transpose(0, 2, 1))
        assert moments is not None
        content = contents(patches, moments, mesh)
        floors = content_floor(self.case.peclet) * content
        *between_meshes, between_orders = (np.abs(a - b) for a, b in pairwise(found))
        guard = moments.finest(self._guards).reshape(len(patches), 2, -1).transpose(1, 0, 2)
        spread = sum(between_meshes) + self._order_weight * between_orders + unit * guard
        spread += (self.shared_error + moments.errors[:, None]) * self.scales(found[0], floors)
        spread[1] += unit * self.edge_chance * np.maximum(content - np.abs(moments.totals), 0)[:, None]
        return Weighed(found[0], spread, floors)

    def relative(self, weighed: Weighed) -> NDArray:
        """The errors (2, patches, times) in the tolerance's measure."""
        errors = weighed.spread / self.scales(weighed.curves, weighed.floors)
        return np.nan_to_num(errors, nan=np.inf, posinf=np.inf)

    def scales(self, curves: NDArray, floors: NDArray) -> NDArray:
        return patch_scales(curves, floors, last_time(self.case))

    @property
    def _order_weight(self) -> float:
        """Above 1 with a cap, where two orders differ by only a part of their error."""
        fine, coarse = self.layers[-2:]
        return max(1, order_factor(self.case, (fine.order, coarse.order)))

    @cached_property
    def _guards(self) -> NDArray:
        """The weighted root mean square difference of the last two layers, (cells, 2·times)."""
        fine, coarse = self.layers[-2:]
        by_fine, by_coarse = (
            layer.weights.reshape(-1, layer.weights.shape[-1]).T for layer in (fine, coarse)
        )
        norms, sizes = legendre_norms(fine.order + 1).ravel(), []
        for high, low in zip(fine.series, coarse.series, strict=True):
            difference = np.tensordot(high, by_fine, 1)
            difference[:-1, :-1] -= np.tensordot(low, by_coarse, 1)
            sizes.append(np.sqrt(norms**2 @ difference.reshape(len(norms), -1) ** 2))
        outer = fine.mesh.points[0, fine.mesh.cells].max(axis=0) > np.log(self.radius)
        return np.where(outer, _OUTER_GUARD_WEIGHT, _GUARD_WEIGHT)[:, None] * sizes


def contents(patches: Sequence[Patch], moments: Moments, mesh: PlaneMesh) -> NDArray:
    """About each patch's ∫|c₀| dV. For most the moments hold it already, which saves a second quadrature."""
    outer = np.exp(mesh.lines[0][-1])
    held = np.abs(moments.totals).tolist()
    return np.array(
        [
            total if patch.bounded and patch.extent.r_max < outer and _one_signed(patch) else patch.content
            for patch, total in zip(patches, held, strict=True)
        ]
    )


def _one_signed(patch: Patch) -> bool:
    return patch.shape not in ("data", "function")


def patch_scales(curves: NDArray, floors: NDArray, end: float) -> NDArray:
    """The denominators of the errors of J and Q (2, patches, times), as `solve` has them for each patch."""
    return np.maximum(curve_scales(curves), np.array([floors / end, floors])[..., None])
