"""Sums of Legendre products on the elements of a mesh, for many points and many harmonics at once."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from femcilia.meshing.plane import PlaneMesh
from femcilia.quadrature.gauss import runs

# Points are taken in batches whose largest table holds this many numbers (4 MB), which stays in cache.
_BATCH = 500_000
# With fewer products than this per element, a Python loop over the elements costs more than its arithmetic.
_WORTH_A_LOOP = 3_000


def sum_series(
    mesh: PlaneMesh, coefficients: NDArray, r: NDArray, theta: NDArray, *, slopes: bool = False
) -> Iterator[tuple[NDArray, NDArray]]:
    """Batches of (which points, each harmonic's values there). Points outside the mesh are left out.

    The values have the shape (1, harmonics, points), or (3, …) with the gradient in (r, θ) for `slopes`.
    """
    harmonics, _, size, _ = coefficients.shape
    element, reference = mesh.locate(r, theta)
    order = np.argsort(element, kind="stable")
    order = order[element[order] >= 0]
    step = max(1, _BATCH // max(harmonics, size * size))
    for start in range(0, len(order), step):
        which = order[start : start + step]
        elements = element[which]
        first, second = legendre.legvander(2 * reference[:, which] - 1, size - 1).swapaxes(1, 2)
        values = [_contract(coefficients, elements, first, second)]
        if slopes:
            derivative = np.zeros((size, size))
            derivative[:, : max(size - 1, 1)] = 2 * legendre.legder(np.eye(size)).T
            by_x = _contract(coefficients, elements, derivative @ first, second)
            by_y = _contract(coefficients, elements, first, derivative @ second)
            inverse = mesh.inverse_jacobians[elements]
            by_xi, by_eta = (by_x * inverse[:, 0, k] + by_y * inverse[:, 1, k] for k in range(2))
            of_xi, of_eta = mesh.geometry.gradients(*mesh.geometry.to_plane(r[which], theta[which]))
            values += [by_xi * of_xi[k] + by_eta * of_eta[k] for k in range(2)]
        yield which, np.array(values)


def azimuthal_waves(phi: NDArray, harmonics: int) -> NDArray:
    """1, cos φ, sin φ, cos 2φ, sin 2φ, …, of shape (harmonics, points)."""
    waves = np.ones((harmonics, len(phi)))
    powers = np.cumprod(np.broadcast_to(np.exp(1j * phi), (harmonics // 2, len(phi))), axis=0)
    waves[1::2], waves[2::2] = powers.real, powers.imag
    return waves


def differentiate_waves(waves: NDArray) -> NDArray:
    """∂/∂φ of `azimuthal_waves`."""
    m = np.arange(1, len(waves) // 2 + 1)[:, None]
    slopes = np.zeros_like(waves)
    slopes[1::2], slopes[2::2] = -m * waves[2::2], m * waves[1::2]
    return slopes


def fit_series(mesh: PlaneMesh, order: int, function: Callable[[NDArray, NDArray], NDArray]) -> NDArray:
    """The coefficients (elements, order + 1, order + 1) that interpolate function(r, θ) in each element.

    The nodes include the element's edges, so that the series is continuous on rectangles and keeps
    boundary values. On triangles it is a least-squares fit of total degree `order`.
    """
    line = np.cos(np.linspace(np.pi, 0, order + 1)) / 2 + 0.5
    across, along = (axis.ravel() for axis in np.meshgrid(line, line, indexing="ij"))
    degree = np.add.outer(np.arange(order + 1), np.arange(order + 1)).ravel()
    used = np.full(len(degree), True) if mesh.is_grid else degree <= order
    if not mesh.is_grid:
        along = along * (1 - across)
    r, theta = mesh.geometry.to_space(*mesh.place(np.array([across, along])))
    values = np.broadcast_to(function(r.ravel(), theta.ravel()), r.size).reshape(r.shape)
    basis = legendre.legvander2d(2 * across - 1, 2 * along - 1, [order, order])
    coefficients = np.zeros_like(r)
    coefficients[:, used] = values @ np.linalg.pinv(basis[:, used]).T
    return coefficients.reshape(-1, order + 1, order + 1)


def _contract(coefficients: NDArray, elements: NDArray, first: NDArray, second: NDArray) -> NDArray:
    """Σ_ij coefficients[h, element, i, j] first[i] second[j] for points that are sorted by element."""
    harmonics, terms = len(coefficients), len(first) ** 2
    basis = (first[:, None] * second).reshape(terms, -1)
    groups, values = runs(elements), np.empty((harmonics, len(elements)))
    if basis.size * harmonics < _WORTH_A_LOOP * len(groups):
        for row, harmonic in zip(values, coefficients, strict=True):
            np.einsum("nt,tn->n", harmonic[elements].reshape(-1, terms), basis, out=row)
        return values
    for element, run in groups:
        values[:, run] = coefficients[:, element].reshape(harmonics, terms) @ basis[:, run]
    return values
