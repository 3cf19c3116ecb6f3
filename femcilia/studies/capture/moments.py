"""The integrals of patches against each element's Legendre polynomials. They serve every order."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix

from femcilia.fem.elements import legendre_table
from femcilia.fem.space import Space
from femcilia.geometry import UnitSphere
from femcilia.meshing.patch_rules import patch_rules
from femcilia.meshing.plane import PlaneMesh
from femcilia.model import Case, Patch
from femcilia.quadrature.gauss import legendre_moments
from femcilia.quadrature.rule import Rule

# Both orders share one quadrature, so their difference cannot show its error. These cover what it added to
# the rest of the estimate with 7 points: on the sphere, and where the rule's boxes are not the elements.
_ERROR_ON_SPHERE, _ERROR_ELSEWHERE, _GAIN_PER_POINT = 1e-9, 3e-7, 7.0
# In boundary layers, 1/√Pe. So near the edge of a cap, lines matter only to a patch that is not much larger.
_NEAR_EDGE, _MUCH_LARGER = 0.2, 10
_BATCH = 4  # patches: enough to spread NumPy's overheads, and few enough to stay in the cache


@dataclass(frozen=True)
class Moments:
    """`values[n, i, j]` is ∫ c₀ P_i P_j dV of the patch `owners[n]` over `elements[n]`. Owners rise.

    `errors` are the relative errors of the patches' rules.
    """

    owners: NDArray
    elements: NDArray
    values: NDArray
    errors: NDArray

    @classmethod
    def of(
        cls, patches: Sequence[Patch], case: Case, mesh: PlaneMesh, order: int, points: int | None = None
    ) -> "Moments":
        """`points` is the order of the Gauss rules, by default enough to stay far below the map's error."""
        points = points or order + 1
        every = _rules(patches, case, mesh, points)
        parts, errors = [], []
        for first in range(0, len(patches), _BATCH):
            rules = list(islice(every, _BATCH))
            errors += [rule.error for rule in rules]
            parts.append(_by_element(mesh, order, rules, first))
        owners, elements, values = (np.concatenate(each) for each in zip(*parts, strict=True))
        unseen = _ERROR_ON_SPHERE if isinstance(mesh.geometry, UnitSphere) else _ERROR_ELSEWHERE
        unseen *= _GAIN_PER_POINT ** (7 - points)
        return cls(owners, elements, values, np.array(errors) + unseen)

    @property
    def totals(self) -> NDArray:
        """Each patch's ∫ c₀ dV within the mesh."""
        return np.bincount(self.owners, self.values[:, 0, 0], len(self.errors))

    def finest(self, weights: NDArray) -> NDArray:
        """For each patch, Σ weights[element] times the size of its moments of the two highest degrees."""
        size = self.values.shape[1]
        degree = np.maximum.outer(np.arange(size), np.arange(size))
        norms = np.linalg.norm((self.values / legendre_norms(size))[:, degree >= size - 2], axis=1)
        return csr_matrix((norms, (self.owners, self.elements)), (len(self.errors), len(weights))) @ weights

    def against(self, series: NDArray) -> NDArray:
        """∫ c₀ f dV (patches, functions), for Legendre series (elements, p + 1, p + 1, functions)."""
        size = series.shape[1]
        found = np.zeros((len(self.errors), series.shape[-1]))
        values = self.values[:, :size, :size].reshape(len(self.elements), size**2)
        order = np.argsort(self.elements, kind="stable")
        elements, starts = np.unique(self.elements[order], return_index=True)
        for element, rows in zip(elements, np.split(order, starts)[1:], strict=True):
            found[self.owners[rows]] += values[rows] @ series[element].reshape(size**2, -1)
        return found

    def loads(self, space: Space) -> NDArray:
        """∫ c₀ v dV for every v of the space, (patches, unknowns)."""
        size = space.order + 1
        local = np.tensordot(self.values[:, :size, :size], space.element.series, ([1, 2], [1, 2]))
        places = self.owners[:, None] * space.size + space.element_dofs[self.elements]
        return np.bincount(places.ravel(), local.ravel(), len(self.errors) * space.size).reshape(
            -1, space.size
        )


def legendre_norms(size: int) -> NDArray:
    """The root mean squares of P_i P_j over an element."""
    return np.outer(*2 * [(2 * np.arange(size) + 1) ** -0.5])


def _rules(patches: Sequence[Patch], case: Case, mesh: PlaneMesh, points: int) -> Iterator[Rule]:
    """The lines that close in on the edge of a cap would take most of a rule's points."""
    if case.surface.cap is None or not mesh.is_grid:
        return patch_rules(patches, mesh, points)
    (xi, eta), near = mesh.lines, _NEAR_EDGE / np.sqrt(max(case.peclet, _MUCH_LARGER))
    distances = np.abs(eta - mesh.geometry.eta_at(np.radians(case.surface.cap)))
    kept = (distances > near) | (distances == distances.min()) | np.isin(eta, eta[[0, -1]])
    lowest = mesh.geometry.xi_at(np.exp(near / _MUCH_LARGER))
    thinned = PlaneMesh.from_grid(xi[(xi == 0) | (xi > lowest)], eta[kept], mesh.geometry)
    large = [patch.extent.size > _MUCH_LARGER * near for patch in patches]
    rules = {
        kind: patch_rules([p for p, it in zip(patches, large, strict=True) if it == kind], lines, points)
        for kind, lines in ((True, thinned), (False, mesh))
    }
    return (next(rules[kind]) for kind in large)


def _by_element(mesh: PlaneMesh, order: int, rules: Sequence[Rule], first: int) -> tuple[NDArray, ...]:
    """The owners, counted from `first`, the elements and the values of some rules' moments."""
    r, theta, weights = np.hstack([[rule.r, rule.theta, rule.weights] for rule in rules])
    elements, reference = mesh.locate(r, theta)
    count = mesh.elements.shape[1]
    owners = np.repeat(np.arange(first, first + len(rules)), [len(rule.r) for rule in rules])
    keys = np.where(elements < 0, -1, owners * count + elements)
    chosen = np.argsort(keys, kind="stable")[np.count_nonzero(elements < 0) :]
    along, across = legendre_table(reference[:, chosen], order)
    keys, moments = legendre_moments(keys[chosen], along.T * weights[chosen], across)
    return *np.divmod(keys, count), moments
