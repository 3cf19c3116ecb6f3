"""Condense millions of quadrature points into a few on each box of the mesh.

On a box the integrand f is a polynomial, so its values at a tensor grid of nodes fix it. A fine rule applied
to the Lagrange basis of that grid gives the weights of a small rule with the same sums.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from femcilia.geometry import SPHERE
from femcilia.quadrature.gauss import gauss, locate, runs, stable_order, to_series, unit_gauss
from femcilia.quadrature.rule import Extent, Resolution, Rule

BATCH_POINTS = 100_000
"""About how many samples to hand over at a time: their polynomial values then take some tens of MB."""

_SPARE_NODES = 2
"""More nodes each way than `points`, so that a polynomial of one degree more is still exact."""

_VOLUME_DEGREE = 10
"""A polynomial of this degree matches r³ to 1e-10 on the widest box."""

_GROUP = 16
"""This many harmonics share one matrix product. More would only take memory."""

_FEW_SETS = 3
"""So many sets of weights do not pay for a table of all the products P_i·P_j."""


class WeightedPoints(NamedTuple):
    """A batch of a fine rule. `weights` yields an array for each harmonic that was asked for."""

    r: NDArray
    theta: NDArray
    weights: Iterable[NDArray]


Sampler = Callable[[Sequence[int]], Iterable[WeightedPoints]]
"""Gives the batches of a fine rule, with the weights of these harmonics."""


def modulated(weights: NDArray, phi: NDArray, harmonics: Sequence[int]) -> Iterator[NDArray]:
    """weights·e^{−imφ} for each of the consecutive harmonics; real for m = 0."""
    weights = weights * np.exp(-1j * harmonics[0] * phi) if harmonics[0] else weights
    yield weights
    turn = np.exp(-1j * phi) if len(harmonics) > 1 else 1
    for _ in harmonics[1:]:
        weights = weights * turn
        yield weights


class Boxes:
    """The boxes of a resolution, in the sphere's (ξ, η), cut down to a patch's extent."""

    def __init__(self, resolution: Resolution, extent: Extent) -> None:
        self.resolution = resolution
        self.count = resolution.points + _SPARE_NODES
        outer = min(extent.r_max, resolution.window[1])
        self.xi = np.unique(SPHERE.xi_at(np.clip(resolution.radial_breaks, extent.r_min, outer)))
        self.theta = np.unique(np.clip(resolution.polar_breaks, extent.theta_min, extent.theta_max))

    @property
    def start(self) -> float:
        """The radius at which the boxes begin."""
        return float(SPHERE.radius_at(self.xi[0]))

    def volume_rule(self, sampler: Sampler, axisymmetric: bool = False) -> Rule:
        """From samples of the volume, whose weights stand for c₀ dV."""

        def moments(harmonics: Sequence[int]) -> NDArray:
            return self._moments(sampler(harmonics), len(harmonics), any(harmonics), self.count)[:, :-1]

        return self._rule(moments, axisymmetric)

    def surface_rule(self, sampler: Sampler, axisymmetric: bool = False, powers: int = 1) -> Rule:
        """From samples of the boundary, whose weights stand for c₀ dΩ, positive where rays leave the body.

        By the divergence theorem ∫ f dV = ∮ G dΩ, with G(r, θ) = ∫₁ʳ f s² ds. If c₀ is a polynomial along the
        rays, each harmonic has weights for so many `powers` of r − `start`, in turn.
        """

        def moments(harmonics: Sequence[int]) -> NDArray:
            terms = self.count + _VOLUME_DEGREE + 1
            on_boundary = self._moments(sampler(harmonics), len(harmonics) * powers, any(harmonics), terms)
            by_power = [self._inward_of(on_boundary[power::powers], power) for power in range(powers)]
            return np.sum(by_power, axis=0)

        return self._rule(moments, axisymmetric)

    def _inward_of(self, on_boundary: NDArray, power: int) -> NDArray:
        """The moments of the volume, from those of its boundary."""
        # A ray has crossed the whole of every box that lies inward of its sample.
        beyond = np.cumsum(on_boundary[:, :0:-1, :, :1], axis=1)[:, ::-1]
        series = self._antiderivatives(power)[:, None]
        return series @ on_boundary[:, :-1] + series.sum(axis=-1, keepdims=True) * beyond

    def _rule(self, moments: Callable[[Sequence[int]], NDArray], axisymmetric: bool) -> Rule:
        if len(self.xi) < 2 or len(self.theta) < 2:
            return Rule(np.empty(0), np.empty(0), np.empty(0))
        xi, theta = (
            gauss(each[:-1], each[1:], self.count).x.reshape(-1, self.count) for each in (self.xi, self.theta)
        )
        r, theta = np.broadcast_arrays(*SPHERE.to_space(xi[:, None, :, None], theta[None, :, None, :]))
        fit = to_series(self.count)

        def weights(harmonics: range) -> NDArray:
            return (fit.T @ moments(harmonics) @ fit).reshape(len(harmonics), -1)

        known: dict[int, NDArray] = {}

        def higher(m: int) -> NDArray:
            if m not in known:
                # One pass over the samples serves this harmonic and all that follow.
                harmonics = range(m, max(m, self.resolution.harmonics) + 1)
                known.update(zip(harmonics, weights(harmonics), strict=True))
            return known[m]

        return Rule(r.ravel(), theta.ravel(), weights(range(1))[0], None if axisymmetric else higher)

    def _moments(
        self, samples: Iterable[WeightedPoints], sets: int, is_complex: bool, radial_terms: int
    ) -> NDArray:
        """Σ weight·P_i(ξ)·P_j(θ) by (set of weights, row, column, i, j). A last row is beyond the boxes."""
        columns = len(self.theta) - 1
        shape = sets, len(self.xi) * columns, radial_terms, self.count
        moments = np.zeros(shape, complex if is_complex else float)
        for r, theta, weights in samples:
            row, x = locate(np.append(self.xi, self.xi[-1] + 1), SPHERE.xi_at(r))
            column, y = locate(self.theta, theta)
            box = row * columns + column
            order = stable_order(box)
            radial = legendre.legvander(x[order].clip(-1, 1), radial_terms - 1).T
            polar = legendre.legvander(y[order].clip(-1, 1), self.count - 1).T
            boxes, remaining = runs(box[order]), iter(weights)
            for first in range(0, sets, _GROUP):
                group = np.array([each[order] for each in islice(remaining, _GROUP)])
                for index, run in boxes:
                    moments[first : first + _GROUP, index] += _sums(
                        group[:, run], radial[:, run], polar[:, run]
                    )
        return moments.reshape(sets, len(self.xi), columns, radial_terms, self.count)

    def _antiderivatives(self, power: int) -> NDArray:
        """∫ P_i (r − start)^power r³ dξ from each row's start as a Legendre series, by (row, i, term)."""
        terms = self.count + _VOLUME_DEGREE
        x, widths = unit_gauss(terms)[0], np.diff(self.xi)[:, None]
        xi = self.xi[:-1, None] + widths * x
        volume = SPHERE.volume(xi, np.pi / 2) * widths / (4 * np.pi)
        volume *= (SPHERE.radius_at(xi) - self.start) ** power
        integrands = volume[:, None] * legendre.legvander(2 * x - 1, self.count - 1).T
        return legendre.legint(integrands @ to_series(terms).T, lbnd=-1, axis=-1)


def _sums(weights: NDArray, radial: NDArray, polar: NDArray) -> NDArray:
    """Σ weights·radial·polar over the samples, which run along the rows of each, by (set, i, j)."""
    if len(weights) <= _FEW_SETS:
        return np.array([radial @ (each * polar).T for each in weights])
    products = (radial[:, None] * polar).reshape(-1, weights.shape[1])
    real, imaginary = np.split(np.vstack([weights.real, weights.imag]) @ products.T, 2)
    return (real + 1j * imaginary).reshape(len(weights), len(radial), len(polar))
