"""The Stokes flow of a slip on any cell, by the method of fundamental solutions.

Exact flows that are singular inside the cell are fitted to the slip by least squares. The sum has no
divergence and keeps to the wall exactly, so its only error is the misfit on the cell, which is measured
between the points that were fitted.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike, NDArray

from femcilia.errors import InputError
from femcilia.geometry import ROUND, Outline
from femcilia.model.flows.singularities import Rings, kink_depths
from femcilia.model.flows.velocity import Velocity
from femcilia.quadrature.gauss import gauss

if TYPE_CHECKING:
    from femcilia.model.flows.sphere_flow import SphereFlow

_RING_COUNTS = (10, 15, 22, 32, 46, 66, 96, 140, 200, 290)
# Misfits that leave most of a tolerance of 1e-6 to the mesh. The second will do if more rings gain little.
_AIM, _AIM_IF_STALLED = 2.5e-7, 4e-7
_ROUGH_FIT = 5e-3  # from such a misfit the next count of rings is never enough
_CAPACITANCE_AIM = 3e-9
_POINTS_PER_PANEL = 5  # a ring brings four unknowns, and a point two conditions
_DAMPING = 1e-12  # of a column's length
# A misfit that changes sign within this distance, the layer at Pe = 10⁵, moves less solute in proportion.
_THINNEST_LAYER = 3e-3
_UNSEEN_MISFIT = 10  # how much larger the misfit may be between the points at which it is measured
_PAIRS_AT_ONCE = 50_000  # of a point and a ring: their tables stay in the cache


@dataclass(frozen=True, eq=False)
class _Surface:
    """Gauss points on the meridian: z + iρ, the unit tangent, the curvature, ds, and the θ of strokes."""

    x: NDArray
    tangent: NDArray
    curvature: NDArray
    lengths: NDArray
    theta: NDArray

    @classmethod
    def on(cls, outline: Outline, breaks: NDArray, points: int) -> "_Surface":
        _, v, dv = gauss(breaks[:-1], breaks[1:], points)
        x, slope, bend = outline.curve(v)
        speed = np.abs(slope)
        return cls(x, slope / speed, (slope.conj() * bend).imag / speed**3, speed * dv, outline.share(v))


class _Fit:
    """The least-squares problem of one set of rings, factored for any velocity on the cell."""

    def __init__(self, outline: Outline, wall: float, count: int, kinks: tuple[float, ...]) -> None:
        edges, at_kinks = _spacing(outline, wall, count), outline.at_share(np.array(kinks))
        self.rings = Rings.under(outline, (edges[:-1] + edges[1:]) / 2, at_kinks, wall)
        graded = np.add.outer(at_kinks, np.outer([-1, 0, 1], kink_depths(4 * np.pi / count)))
        breaks = np.unique(np.clip(np.append(edges, graded), 0, np.pi))
        self.fitted, self.between = (_Surface.on(outline, breaks, _POINTS_PER_PANEL + k) for k in (0, 1))
        self._weights = np.tile(np.sqrt(self.fitted.lengths), 2)
        flows = np.concatenate(self.rings.flows(self.fitted.x.imag, self.fitted.x.real, "velocity"))
        self._matrix = self._weights[:, None] * np.hstack([flows.real, -flows.imag])

    def solve(self, *velocities: NDArray) -> NDArray:
        """The complex weights (velocities, flows) for each u_z + i·u_ρ at the fitted points."""
        from scipy.linalg.lapack import dormqr, dtrtrs

        reflectors, factors, scale = self._factors
        wanted = np.zeros((len(reflectors), len(velocities)), order="F")
        wanted[: len(self._matrix)] = (
            self._weights * np.hstack([np.real(velocities), np.imag(velocities)])
        ).T
        turned = dormqr("L", "T", reflectors, factors, wanted, len(velocities))[0]
        weights = dtrtrs(reflectors[: len(scale)], turned[: len(scale)])[0]
        real, imaginary = np.split(weights.T / scale, 2, axis=1)
        return real + 1j * imaginary

    @cached_property
    def _factors(self) -> tuple[NDArray, NDArray, NDArray]:
        """QR as Householder reflectors. The columns are nearly dependent, so the weights' size counts too."""
        from scipy.linalg import qr

        scale = np.linalg.norm(self._matrix, axis=0) + 1e-300
        (reflectors, factors), _ = qr(
            np.vstack([self._matrix / scale, _DAMPING * np.eye(len(scale))]), mode="raw"
        )
        return reflectors, factors, scale


_fit = lru_cache(maxsize=12)(_Fit)


def _spacing(outline: Outline, wall: float, count: int) -> NDArray:
    """The edges in v of so many panels, which crowd where the meridian bends and where the wall is near."""
    v = np.linspace(0, np.pi, 513)
    (_, slope, bend), (x, tangent, _) = outline.graph(v), outline.curve(v)
    density = np.abs(slope) + np.sqrt(np.abs(bend) / np.abs(slope))
    density += np.abs(tangent) / np.sqrt(4 * outline.size * (x.real + wall))
    density = np.convolve(np.pad(density, 24, "reflect"), np.hanning(49), "valid")
    total = np.append(0, np.cumsum(density[1:] + density[:-1]))
    return np.interp(np.linspace(0, total[-1], count + 1), total, v)


@dataclass(frozen=True, eq=False)
class StokesFlow(Velocity):
    """Σ weights × the rings' flows, in a `stream` along z. `stroke` is the same slip on the sphere.

    The stroke's ambient strain, if it has one, is about the point z = `centre`.

    `misfit` is the relative error on the cell as it affects transport, and `largest_misfit` the largest
    velocity by which the flow was found to miss the slip.
    """

    rings: Rings
    weights: NDArray
    stream: float
    centre: float
    stroke: "SphereFlow"
    symmetric: bool
    misfit: float
    largest_misfit: float
    work: float

    def _in_batches(
        self, function: Callable[[NDArray, NDArray], NDArray], r: ArrayLike, theta: ArrayLike
    ) -> NDArray:
        rho, z = np.broadcast_arrays(r * np.sin(theta), r * np.cos(theta))
        count = 1 + rho.size * len(self.rings.positions) // _PAIRS_AT_ONCE
        batches = zip(np.array_split(rho.ravel(), count), np.array_split(z.ravel(), count), strict=True)
        values = np.hstack([function(*batch) for batch in batches])
        return values.reshape(len(values), *rho.shape)

    def __call__(self, r: ArrayLike, theta: ArrayLike) -> tuple[NDArray, NDArray]:
        axial, outward = self._in_batches(lambda rho, z: self.rings.velocity(rho, z, self.weights), r, theta)
        r, sin, cos = np.asarray(r, float), np.sin(theta), np.cos(theta)
        axial = axial + self.stream + self.strain_rate * (r * cos - self.centre)
        outward = outward - self.strain_rate * (r * sin) / 2
        return axial * cos + outward * sin, outward * cos - axial * sin

    def stream_function(self, r: ArrayLike, theta: ArrayLike) -> NDArray:
        [psi] = self._in_batches(
            lambda rho, z: (self.rings.flows(rho, z, "stream") @ self.weights).real, r, theta
        )
        rho, z = np.multiply(r, np.sin(theta)), np.multiply(r, np.cos(theta))
        ambient = self.stream + self.strain_rate * (z - self.centre)
        return psi + ambient * rho**2 / 2

    def slip(self, theta: ArrayLike) -> NDArray:
        return self.stroke.slip(theta)

    @property
    def strain_rate(self) -> float:  # type: ignore[override]
        return self.stroke.strain_rate

    @property
    def mirror_symmetric(self) -> bool:
        return self.symmetric and self.stroke.mirror_symmetric

    @property
    def is_rough(self) -> bool:
        return self.stroke.is_rough

    @property
    def kinks(self) -> tuple[float, ...]:
        return self.stroke.kinks

    @property
    def error(self) -> float:
        return self.misfit

    @property
    def known_leak(self) -> float:
        return _UNSEEN_MISFIT * self.largest_misfit

    @property
    def _has_cilia(self) -> bool:
        return self.stroke.power is not None

    @property
    def _force(self) -> float:
        return float(8 * np.pi * self.weights[: len(self.rings.positions)].real.sum())

    @property
    def power(self) -> float | None:
        return self.work if self._has_cilia else None

    @property
    def attachment_force(self) -> float | None:
        if not self._has_cilia:
            return None
        return 0.0 if self.stroke.swimming or self.mirror_symmetric else self._force

    @property
    def swimming_speed(self) -> float | None:
        return 0.0 - self.stream if self._has_cilia else None

    @property
    def drag(self) -> float | None:
        return self._force / self.stroke.towing_speed if self.stroke.towing_speed else None

    def scaled(self, factor: float) -> "StokesFlow":
        return replace(
            self,
            weights=factor * self.weights,
            stream=factor * self.stream,
            stroke=self.stroke.scaled(factor),
            largest_misfit=abs(factor) * self.largest_misfit,
            work=factor**2 * self.work,
        )


@lru_cache(maxsize=64)
def stokes_flow(outline: Outline, wall: float, stroke: "SphereFlow", unit_power: bool = False) -> StokesFlow:
    """The flow of the slip that `stroke` has on the sphere, with the fewest rings that fit it."""
    flows: list[StokesFlow] = []
    symmetric, counts = outline.mirror_symmetric and np.isinf(wall), iter(_RING_COUNTS)
    for count in counts:
        flows.append(_solved(_fit(outline, wall, count, stroke.kinks), stroke, symmetric, outline.centroid))
        if flows[-1].error > _ROUGH_FIT:
            next(counts, None)
        stalled = len(flows) > 1 and flows[-2].error / 2 < flows[-1].error < _AIM_IF_STALLED
        if flows[-1].error < _AIM or stalled:
            break
    flow = min(flows, key=lambda each: each.error)
    if not unit_power:
        return flow
    if not flow.work > 0:
        raise InputError(
            "cell: no Stokes flow could be fitted to this outline. Round its tightest bends, or smooth it."
        )
    return replace(flow.scaled(flow.work**-0.5), work=1.0)


def _solved(fit: _Fit, stroke: "SphereFlow", symmetric: bool, centre: float) -> StokesFlow:
    """A swimmer is the tethered cell plus as much of a towed one as cancels its force."""

    def strain(x: NDArray) -> NDArray:
        return stroke.strain_rate * (x.real - centre - 0.5j * x.imag)

    at, rings = fit.fitted, fit.rings
    weights, towed = fit.solve(stroke.slip(at.theta) * at.tangent - strain(at.x), np.ones_like(at.x))
    speed = stroke.towing_speed
    if stroke.swimming and not (symmetric and stroke.mirror_symmetric):
        speed = -np.divide(*(each[: len(rings.positions)].real.sum() for each in (weights, towed)))
    weights, at = weights + speed * towed, fit.between
    slip = stroke.slip(at.theta)
    axial, outward = rings.velocity(at.x.imag, at.x.real, weights)
    misfit = (axial - speed + 1j * outward + strain(at.x)) / at.tangent - slip
    share = at.lengths / at.lengths.sum()
    size = max(np.sqrt(share @ (slip**2 + np.abs(strain(at.x)) ** 2)), abs(speed), 1e-300)
    error = min(
        np.sqrt(share @ np.abs(misfit) ** 2), np.abs(np.cumsum(misfit * at.lengths)).max() / _THINNEST_LAYER
    )
    vorticity = (rings.flows(at.x.imag, at.x.real, "vorticity")[0] @ weights).real
    work = (slip * (2 * at.curvature * slip - vorticity) * at.x.imag) @ at.lengths / 4
    return StokesFlow(
        rings,
        weights,
        stream=-float(speed),
        centre=centre,
        stroke=stroke,
        symmetric=symmetric,
        misfit=float(error / size),
        largest_misfit=float(np.abs(misfit).max()),
        work=float(work),
    )


@lru_cache(maxsize=32)
def capacitance(outline: Outline) -> float:
    """The steady J of the cell in still, unbounded fluid. It errs by less than the misfit."""
    if outline == ROUND:
        return 1.0
    for count in _RING_COUNTS:
        edges = _spacing(outline, np.inf, count)
        rings, at = (
            Rings.under(outline, (edges[:-1] + edges[1:]) / 2, np.empty(0), np.inf),
            _Surface.on(outline, edges, 4),
        )
        fields = rings.inverse_distances(at.x.imag, at.x.real)
        matrix = np.hstack([fields.real, -fields.imag])
        weights = np.linalg.lstsq(matrix, np.ones(len(matrix)), rcond=_DAMPING)[0]
        if np.abs(matrix @ weights - 1).max() < _CAPACITANCE_AIM:
            break
    return float(weights[:count].sum())
