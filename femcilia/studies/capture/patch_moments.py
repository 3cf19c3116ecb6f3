"""The moments of many patches on one mesh, and the error of their quadrature."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.points import ElementMoments, LocatedPoints
from femcilia.meshing.patch_rules import patch_rules
from femcilia.meshing.plane import PlaneMesh
from femcilia.model import Case, Patch
from femcilia.quadrature.rule import Rule

# Both orders share one quadrature, so their difference cannot show its error. These cover what it added to
# the rest of the estimate with so many points: on the sphere, and where its boxes are not the elements.
_MEASURED_POINTS = 7
_ERROR_ON_SPHERE = 1e-9
_ERROR_ELSEWHERE = 3e-7
_GAIN_PER_POINT = 7.0
# In boundary layers, 1/√Pe. So near the edge of a cap, lines matter only to a patch that is not much larger.
_NEAR_EDGE = 0.2
_MUCH_LARGER = 10
_BATCH = 4  # patches: enough to spread NumPy's overheads, and few enough to stay in the cache


@dataclass(frozen=True)
class PatchMoments:
    """`errors` are the relative errors of the patches' rules."""

    moments: ElementMoments
    errors: NDArray

    @classmethod
    def of(
        cls, patches: Sequence[Patch], case: Case, mesh: PlaneMesh, order: int, points: int | None = None
    ) -> "PatchMoments":
        """`points` is the order of the Gauss rules, by default enough to stay far below the map's error."""
        points = points or order + 1
        rules = _rules(patches, case, mesh, points)
        parts, errors = [], []
        while batch := list(islice(rules, _BATCH)):
            r, theta, weights = np.hstack([[rule.r, rule.theta, rule.weights] for rule in batch])
            located = LocatedPoints(mesh, order, r, theta, counts=[len(rule.r) for rule in batch])
            parts.append(located.moments(weights))
            errors += [rule.error for rule in batch]
        unseen = _ERROR_ON_SPHERE if mesh.geometry.is_spherical else _ERROR_ELSEWHERE
        unseen *= _GAIN_PER_POINT ** (_MEASURED_POINTS - points)
        return cls(ElementMoments.joined(parts), np.array(errors) + unseen)


def _rules(patches: Sequence[Patch], case: Case, mesh: PlaneMesh, points: int) -> Iterator[Rule]:
    """The lines that close in on the edge of a cap or a ring would take most of a large patch's points."""
    if not case.surface._edges or not mesh.is_grid:
        return patch_rules(patches, mesh, points)
    near = _NEAR_EDGE / np.sqrt(max(case.peclet, _MUCH_LARGER))
    is_large = [patch.extent.size > _MUCH_LARGER * near for patch in patches]
    large = [patch for patch, chosen in zip(patches, is_large, strict=True) if chosen]
    small = [patch for patch, chosen in zip(patches, is_large, strict=True) if not chosen]
    of_large = patch_rules(large, _without_lines_near_edges(mesh, case.surface._edges, near), points)
    of_small = patch_rules(small, mesh, points)
    return (next(of_large if chosen else of_small) for chosen in is_large)


def _without_lines_near_edges(mesh: PlaneMesh, edges: Sequence[float], near: float) -> PlaneMesh:
    xi, eta = mesh.lines
    distances = np.abs(eta[:, None] - mesh.geometry.eta_at(np.array(edges)))
    is_kept = distances.min(axis=1) > near
    is_kept[[0, -1, *distances.argmin(axis=0)]] = True
    lowest = mesh.geometry.xi_at(np.exp(near / _MUCH_LARGER))
    return PlaneMesh.from_grid(xi[(xi == 0) | (xi > lowest)], eta[is_kept], mesh.geometry)
