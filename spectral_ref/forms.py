"""The integrals of the weak form, as sums of (radial matrices) ⊗ (matrix between Legendre modes).

Row k is the equation tested with φ(ξ) N_k(v) and multiplied by (2k + 1)/4π. On the sphere in a flow of
Legendre modes the terms are few and banded, and known in closed form:

    r³ v′φ + (r/Pe) (v_ξ φ_ξ + k(k+1) v φ) + r² Σ_n (f_n E_n v_ξ − g_n F_n v)_k φ

Otherwise each coefficient is tabulated over (ξ, v), and its singular vectors separate it into such terms.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from spectral_ref.coupling import background_advection, coupling
from spectral_ref.flows import Flow
from spectral_ref.legendre import legendre, legendre_slopes
from spectral_ref.mapping import Mapping, Metric
from spectral_ref.quadrature import gauss
from spectral_ref.radial import RadialBasis

Term = tuple[NDArray, NDArray]

# Singular values below this share of the largest are dropped. The estimate allows for it.
SEPARATION = 1e-11
_NOISE = 1e-13
# Angular Gauss points beyond 3/2 of the modes, which is the usual rule against aliasing.
EXTRA_ANGLES = 12
# A flow's smoothness is judged on panels about as wide as elements, out to this ξ.
_PANELS, _LAST_PANEL = 14, 7.0


@dataclass(frozen=True)
class Forms:
    """For one flow and one azimuthal order. The slope is the background z for order 0, and ρ for order 1."""

    mass: list[Term]
    """The first term's matrices are positive definite."""
    diffusion: list[Term]
    """Without 1/Pe. Where the grid ends, the disturbance falls as 1/r."""
    advection: list[Term]
    """With the Lax–Friedrichs flux where the grid ends: undisturbed fluid comes in, and the wake goes out."""
    slope_load: NDArray
    """u·∇(slope), tested: (radial functions, modes)."""
    slope_far: NDArray
    """The modes of u·∇(slope) where the grid ends."""
    fluxes: tuple[NDArray, NDArray]
    """At the radial points, bounds of the volume element times |u·∇ξ|, and times |u·∇v|."""
    conductances: tuple[NDArray, NDArray]
    """There, the typical volume element times |∇ξ|², and times |∇v|²."""


def sphere_forms(flow: Flow, basis: RadialBasis, modes: int, order: int) -> Forms:
    r, outer, k = basis.r, np.exp(basis.edges[-1:]), np.arange(order, modes)
    same = np.eye(len(k))
    radial = basis.matrices(r, test=1, trial=1) + at_end(basis, outer)
    advection = [(at_end(basis, outer**2 * flow.speed_bounds(outer)[0] / 2), same)]
    for n in flow.modes:
        if n < 2 * modes - 1:
            (f, g), (E, F) = flow.profiles(n, r), coupling(n, modes, order)
            leaving = at_end(basis, outer**2 * flow.profiles(n, outer)[0] / 2)
            advection += [(basis.matrices(r**2 * f, trial=1) - leaving, E), (basis.matrices(-(r**2) * g), F)]
    radial_speed, polar_speed = flow.speed_bounds(r)
    return Forms(
        mass=[(basis.matrices(r**3), same)],
        diffusion=[(radial, same), (basis.matrices(r), np.diag(k * (k + 1.0)))],
        advection=advection,
        slope_load=basis.load(background_advection(flow, r, modes, order)),
        slope_far=background_advection(flow, outer, modes, order)[0],
        fluxes=(r**2 * radial_speed, r**2 * polar_speed),
        conductances=(r, r),
    )


def mapped_forms(mapping: Mapping, flow: Flow, basis: RadialBasis, modes: int, order: int) -> Forms:
    rule = AngularRule(modes, order, extra=max(EXTRA_ANGLES, basis.extra_points))
    at, end = mapping.metric(np.log(basis.r), rule.v), mapping.metric(basis.edges[-1], rule.v)
    u, u_end = flow_at(flow, at), flow_at(flow, end)

    def terms(
        coefficient: NDArray, test: str = "", trial: str = "", scale: NDArray = at.volume
    ) -> list[Term]:
        """∫ coefficient × the test and trial functions, each differentiated by "ξ", by "v" or not at all."""
        return [
            (
                basis.matrices(f, int(test == "ξ"), int(trial == "ξ")),
                rule.matrix(g, test == "v", trial == "v"),
            )
            for f, g in _separated(at.volume * coefficient, scale)
        ]

    across, along = abs(at.grad_xi) ** 2, abs(at.grad_v) ** 2
    skew, conductance = dot(at.grad_xi, at.grad_v), at.volume * across
    far = end.volume * dot(end.grad_xi, 1 / (end.x - mapping.center).conj())
    diffusion = [
        *terms(across, "ξ", "ξ", conductance),
        *terms(skew, "ξ", "v", conductance),
        *terms(skew, "v", "ξ", conductance),
        *terms(along, "v", "v", conductance),
        *terms((order / at.x.imag) ** 2, scale=conductance),
        (at_end(basis, 1.0), rule.matrix(far)),
    ]
    u_xi, u_v, leaving = dot(u, at.grad_xi), dot(u, at.grad_v), end.volume * dot(u_end, end.grad_xi)
    flux = at.volume * np.hypot(u_xi, u_v)
    advection = [
        *terms(u_xi, trial="ξ", scale=flux),
        *terms(u_v, trial="v", scale=flux),
        (at_end(basis, 0.5), rule.matrix(abs(leaving).max() - leaving)),
    ]
    return Forms(
        mass=terms(np.ones(1)),
        diffusion=diffusion,
        advection=advection,
        slope_load=basis.load(rule.modes_of(at.volume / basis.r[..., None] ** 3 * slope_of(u, order))),
        slope_far=rule.modes_of(slope_of(u_end, order)),
        fluxes=(abs(at.volume * u_xi).max(axis=-1), abs(at.volume * u_v).max(axis=-1)),
        conductances=(conductance.mean(axis=-1), (at.volume * along).mean(axis=-1)),
    )


class AngularRule:
    """Gauss points in cos v between two values of v, and the Legendre functions at them."""

    def __init__(
        self, modes: int, order: int, between: tuple[float, float] = (0.0, np.pi), extra: int = EXTRA_ANGLES
    ) -> None:
        first, last = between
        mu, weights = gauss(np.cos(last), np.cos(first), 3 * modes // 2 + extra)
        self.v = np.arccos(mu)
        self._trial = legendre(self.v, modes, order), legendre_slopes(self.v, modes, order)
        self._test = [each * np.outer(weights, np.arange(order, modes) + 0.5) for each in self._trial]

    def at_points(self, modes: NDArray) -> NDArray:
        return modes @ self._trial[0].T

    def modes_of(self, values: NDArray) -> NDArray:
        """Modes that are only the rule's rounding are 0, so that what symmetry forbids stays exactly 0."""
        modes = values @ self._test[0]
        return modes * (abs(modes) > _NOISE * abs(modes).max(axis=-1, keepdims=True))

    def matrix(self, weight: NDArray, test_slope: bool = False, trial_slope: bool = False) -> NDArray:
        return (self._test[test_slope].T * weight) @ self._trial[trial_slope]


def series_remainder(flow: Flow, end: float, points: int) -> float:
    """The last Legendre coefficients of a flow round the sphere, in ξ and in cos θ, over its size nearby.

    A Gauss rule of so many points errs by no more. A kink leaves about 1/points², and a smooth flow nothing.
    """
    edges = np.linspace(0, min(end, _LAST_PANEL), _PANELS + 1)
    r, (mu, weights) = np.exp(gauss(edges[:-1], edges[1:], points)[0])[..., None], gauss(-1.0, 1.0, points)
    u_r, u_theta = flow.velocity(r, np.arccos(mu))
    table = r * np.array(np.broadcast_arrays(u_r, u_theta * np.sqrt(1 - mu**2)))
    size = np.maximum.accumulate(abs(table).max(axis=(0, 2, 3))) + np.finfo(float).tiny
    last = (weights[:, None] * legendre(np.arccos(mu), points) * np.sqrt(np.arange(points) + 0.5))[
        :, -points // 4 :
    ]
    tails = (abs(each @ last).max(axis=(0, 2, 3)) / size for each in (table, table.swapaxes(2, 3)))
    return float(sum(tail.max() for tail in tails))


def flow_at(flow: Flow, at: Metric) -> NDArray:
    """u_z + i·u_ρ."""
    # Rounding may put a point of the unit sphere just inside it, where a user's flow need not exist.
    u_r, u_theta = flow.velocity(abs(at.x) * (1 + 1e-15), np.angle(at.x))
    return (u_r + 1j * u_theta) * np.exp(1j * np.angle(at.x))


def dot(a: NDArray, b: NDArray) -> NDArray:
    return (a.conj() * b).real


def slope_of(vector: NDArray, order: int) -> NDArray:
    """The part of z + iρ that a linear background of this azimuthal order has."""
    return vector.real if order == 0 else vector.imag * (order == 1)


def at_end(basis: RadialBasis, value: NDArray | float) -> NDArray:
    """Radial matrices with a single entry, for the hat where the grid ends."""
    matrices = np.zeros((basis.elements, basis.degree + 1, basis.degree + 1))
    matrices[-1, 1, 1:2] = value
    return matrices


def _separated(table: NDArray, scale: NDArray) -> Iterator[tuple[NDArray, NDArray]]:
    """f(ξ) and g(v) whose products add up to the table, at each ξ to a small share of the largest `scale`."""
    size = scale.max(axis=-1, keepdims=True) + np.finfo(float).tiny
    rows = (table / size).reshape(-1, table.shape[-1])
    _, values, vectors = np.linalg.svd(np.linalg.qr(rows, mode="r"), full_matrices=False)
    for g in vectors[values > SEPARATION * np.sqrt(rows.size)]:
        signed = g * np.copysign(1, g.sum())
        yield table @ signed, signed
