"""What a solve returns."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike, NDArray

from spectral_ref import mapping
from spectral_ref.checks import SKIN
from spectral_ref.legendre import legendre
from spectral_ref.problem import Problem
from spectral_ref.radial import RadialBasis


@dataclass(frozen=True, eq=False)
class Field:
    """The azimuthal mean of c: level + gradient·z + Σ C_k(r) P_k(μ), with C_k = 0 beyond the grid.

    With decay, `gradient` is what remains at the field's time. Round an outline, the series is in the
    nominal radius and cos v.
    """

    basis: RadialBasis
    coefficients: NDArray  # (radial functions, modes)
    level: float = 0.0
    gradient: float = 0.0
    _mapping: mapping.Mapping | None = None

    @property
    def modes(self) -> int:
        return self.coefficients.shape[1]

    def __call__(self, r: ArrayLike, theta: ArrayLike) -> NDArray:
        """The azimuthal mean of c at points.

        Parameters
        ----------
        r, theta : array_like
            Radii, and polar angles in radians, which broadcast.

        Returns
        -------
        ndarray
            The mean, which is NaN inside the cell, or where prey would touch it.
        """
        r, theta = np.broadcast_arrays(np.asarray(r, float), np.asarray(theta, float))
        c = self.level + self.gradient * r * np.cos(theta)
        if self._mapping is not None:
            r, theta = self._mapping.locate(r, theta)
        mu = np.cos(theta)
        radii, which = np.unique(np.maximum(r, 1), return_inverse=True)
        profiles = (self.basis.at(radii, clip_to_surface=True) @ self.coefficients).T
        # The recurrence needs no table of points × modes, which a picture would make too large.
        lower, P = np.zeros(r.shape), np.ones(r.shape)
        for k, profile in enumerate(profiles):
            c = c + profile[which.reshape(r.shape)] * P
            lower, P = P, ((2 * k + 1) * mu * P - k * lower) / (k + 1)
        return np.where(r < np.exp(self.basis.edges[0]) * (1 - SKIN), np.nan, c)


@dataclass(frozen=True, eq=False, kw_only=True)
class Solution:
    """Uptake J and its integral Q at the times t. A steady solution has one J, and no t or Q."""

    t: NDArray | None
    J: NDArray
    Q: NDArray | None
    J_h: NDArray | None
    """J from c = 1, when the problem has a gradient and only absorbs."""
    J_tilde: NDArray | None
    """J from c = z, likewise."""
    probes: NDArray | None
    """c at the problem's probes, a row per time."""
    fields: Mapping[float, Field]
    """The field at each of the problem's snapshots."""
    modes: int
    radii: NDArray
    """The edges of the radial elements."""
    degree: int
    error: float = math.inf
    """The estimated worst error, in the measure of the tolerance. A solve at fixed resolution has none."""
    converged: bool = False
    warnings: tuple[str, ...] = ()
    surface_concentration: NDArray | None = None
    """The mean of c over the active part, like J, when the problem has a damkohler or a release."""
    _rougher_fields: Mapping[float, Field] = field(default_factory=dict, repr=False)
    """Those of the solve that the estimate compares with. The tolerance does not cover their difference."""
    _iteration_error: float = field(default=0.0, repr=False)
    """With saturation, the worst that Newton's method or a single time step has left."""

    @property
    def unknowns(self) -> int:
        return self.modes * ((len(self.radii) - 1) * self.degree + 1)


@dataclass(eq=False)
class Recorder:
    """Gathers a Solution from a scheme's states, which are the disturbance as (radial, modes, starts)."""

    problem: Problem
    basis: RadialBasis
    modes: int
    _rows: dict[float, tuple[NDArray, NDArray, NDArray]] = field(default_factory=dict)
    _surface_means: list[float] = field(default_factory=list)
    _fields: dict[float, Field] = field(default_factory=dict)

    def __post_init__(self) -> None:
        problem = self.problem
        r, theta = problem.probe_points
        self._reported = {math.inf} if problem.times is None else set(problem.times)
        self._mixture = problem.mixture
        nominal, self._v = problem._mapping.locate(r, theta)
        self._radial = self.basis.at(nominal, clip_to_surface=True)
        self._angular = legendre(self._v, self.modes)
        self._phi = np.array([probe[2:] for probe in problem.probes], float).ravel()
        self._slope_at_probes = (problem.gradient or 0.0) * r * np.cos(theta)
        if self._phi.size:
            self._slope_at_probes += problem.cross_gradient * r * np.sin(theta) * np.cos(self._phi)

    def record(
        self, time: float, state: NDArray, J: NDArray, Q: NDArray, surface_mean: NDArray | None = None
    ) -> None:
        """Keep what is wanted at this time. J, Q and the mean have an entry for each of the starts."""
        problem, disturbance = self.problem, state @ self._mixture
        remaining = math.exp(-problem.decay * time) if problem._fades else 1.0
        if time in self._reported:
            background = problem.level + remaining * self._slope_at_probes
            probes = background + ((self._radial @ disturbance) * self._angular).sum(axis=1)
            self._rows[time] = J, Q, probes
            if surface_mean is not None:
                self._surface_means.append(float(surface_mean @ self._mixture))
        if time in problem.snapshots:
            gradient = remaining * (problem.gradient or 0.0)
            self._fields[float(time)] = Field(
                self.basis, disturbance, problem.level, gradient, problem._mapping
            )

    def record_harmonic(self, time: float, state: NDArray, order: int) -> None:
        """Add to the probes the parts in cos mφ and sin mφ, which are the state's two starts."""
        if time in self._reported:
            angular, probes = legendre(self._v, self.modes, order), self._rows[time][2]
            for start, wave in enumerate((np.cos, np.sin)):
                probes += ((self._radial @ state[..., start]) * angular).sum(axis=1) * wave(order * self._phi)

    def solution(self) -> Solution:
        problem = self.problem
        J, Q, probes = map(np.array, zip(*self._rows.values(), strict=True))
        return Solution(
            t=None if problem.times is None else np.array(problem.times, float),
            J=J @ self._mixture,
            Q=None if problem.times is None else Q @ self._mixture,
            J_h=J[:, 0] if problem._splits_uptake else None,
            J_tilde=J[:, 1] if problem._splits_uptake else None,
            surface_concentration=np.array(self._surface_means) if self._surface_means else None,
            probes=probes if probes.size else None,
            fields=self._fields,
            modes=self.modes,
            radii=np.exp(self.basis.edges),
            degree=self.basis.degree,
        )
