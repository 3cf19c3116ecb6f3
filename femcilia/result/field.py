"""The concentration at one time, as a function of points."""

from __future__ import annotations

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike, NDArray

from femcilia.errors import require_kind
from femcilia.geometry.base import cartesian, from_meridional, spherical
from femcilia.meshing.plane import PlaneMesh
from femcilia.meshing.series import azimuthal_waves, differentiate_waves, fit_series, sum_series
from femcilia.meshing.user.regions import resolve_regions
from femcilia.model import Case
from femcilia.model.arguments import in_case_units

_log = logging.getLogger("femcilia.field")

# A point that rounding has put this far inside the cell, even in single precision, counts as on it.
_SKIN = 1e-6
# Below this sin θ, c / sin θ is mostly rounding error, and its limit on the axis takes its place.
_ON_AXIS = 1e-7
# The initial field has no series: its mean is sampled every half degree, its gradient by differences.
_AZIMUTHS = 720
_DIFFERENCE_STEP = 1e-6
# A plane through the axis has two azimuths, the axis adds one, and rounding may split each in two.
_FEW_AZIMUTHS = 6
# Beyond this Damköhler number c on the cell is mostly rounding error, and cannot give the flux.
_FAST_SURFACE = 1e7


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Field:
    """c(x, y, z) at one time: call it with arrays of points. It is NaN inside the cell and beyond a wall.

    Points are in cell radii, or Pint quantities if the case has [physical].
    `time` is inf for the steady state. `error` estimates the error of c, where the solver gives one.
    Both hold out to `reach` from the cell's centre. A value from farther away comes with a notice.

    The field is the case's linear background plus a series on `mesh`, which is 0 beyond the mesh.
    With decay, that background's gradient is multiplied by exp(−decay·time).
    `coefficients[h, k, i, j]` multiplies the h-th of 1, cos φ, sin φ, cos 2φ, … and P_i(2X − 1) P_j(2Y − 1)
    at the reference point (X, Y) of element k. At time 0 the field is the case's initial field, exactly.
    """

    case: Case
    time: float
    mesh: PlaneMesh
    coefficients: NDArray
    error: float | None = None
    reach: float = np.inf
    _cure: str = "Solve by finite elements with output.reach at the radius that you need, or use probes."

    @classmethod
    def from_function(
        cls, case: Case, time: float, mesh: PlaneMesh, order: int, f: Callable[[NDArray, NDArray], NDArray]
    ) -> Field:
        """The field of degree `order` on `mesh` that interpolates the azimuthal mean f(r, θ)."""

        def disturbance(r: NDArray, theta: NDArray) -> NDArray:
            _, _, slope_along_z = case._remaining(time) * case.background.slope
            return f(r, theta) - case.background.level - slope_along_z * r * np.cos(theta)

        return cls(case=case, time=time, mesh=mesh, coefficients=fit_series(mesh, order, disturbance)[None])

    def __repr__(self) -> str:
        when = "steady" if np.isinf(self.time) else f"t = {self.time:g}"
        return f"<Field of {self.case.name!r}, {when}, {len(self.coefficients) // 2 + 1} azimuthal mode(s)>"

    @property
    def is_mean(self) -> bool:
        """Whether this is only the azimuthal mean of a field that varies round the axis."""
        return self.time != 0 and len(self.coefficients) == 1 and not self.case.axisymmetric

    def __call__(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> NDArray:
        """The concentration at points.

        Parameters
        ----------
        x, y, z : array_like
            Points, which broadcast against each other. In cell radii, or Pint quantities if the case has
            [physical].

        Returns
        -------
        ndarray
            c, which is NaN outside the fluid.

        Raises
        ------
        InputError
            If a coordinate is no length.
        """
        return self._in_fluid(self._values, x=x, y=y, z=z)

    def mean(self, rho: ArrayLike, z: ArrayLike) -> NDArray:
        """The mean of c round the z axis.

        Parameters
        ----------
        rho, z : array_like
            The distance from the axis and the height, which broadcast. In the units of points.

        Returns
        -------
        ndarray
            The mean, which is NaN outside the fluid.

        Raises
        ------
        InputError
            If a coordinate is no length.
        """
        return self._in_fluid(self._mean, rho=rho, y=0.0, z=z)

    def gradient(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> NDArray:
        """∇c at points.

        Parameters
        ----------
        x, y, z : array_like
            Points, which broadcast against each other. In cell radii, or Pint quantities if the case has
            [physical].

        Returns
        -------
        ndarray
            The x, y and z components along the first axis, per cell radius. NaN outside the fluid.

        Raises
        ------
        InputError
            If a coordinate is no length.
        """
        return self._in_fluid(self._gradient, x=x, y=y, z=z)

    def flux(self, theta: ArrayLike, phi: ArrayLike = 0.0) -> NDArray:
        """∂c/∂n on the cell. Its integral over the cell is 4πJ.

        Parameters
        ----------
        theta, phi : array_like
            The polar angle and the azimuth, which broadcast. In radians, or Pint angles. On a cell that is no
            sphere, θ is π times the share of the arc from the top pole.

        Returns
        -------
        ndarray
            The flux. It is 0 off the active part. At time 0 it is infinite wherever a perfect absorber
            touches solute.

        Raises
        ------
        InputError
            If an argument is no angle.
        """
        theta, phi = np.broadcast_arrays(*in_case_units("angle", None, theta=theta, phi=phi))
        # An angle past a pole lies on the other side of the axis.
        turn, geometry = np.angle(np.exp(1j * theta)), self.mesh.geometry
        points, normal = geometry.surface(geometry.eta_at(np.abs(turn)), phi + np.pi * (turn < 0))
        surface = self.case.surface
        if self.time == 0 or surface._law.reactivity < _FAST_SURFACE:
            # The surface law gives the flux from c, which is an order more accurate than ∇c.
            flux = surface._law.flux(self(*points))
        else:
            flux = (self.gradient(*points) * normal).sum(axis=0)
        first, last = surface._active
        is_active = (np.cos(first) >= np.cos(theta)) & (np.cos(theta) >= np.cos(last))
        return np.where(is_active, flux, 0.0)

    def _in_fluid(self, function: Callable[[NDArray], NDArray], **coordinates: ArrayLike) -> NDArray:
        points = np.array(np.broadcast_arrays(*in_case_units("length", self.case.physical, **coordinates)))
        geometry = self.mesh.geometry

        def evaluate(in_fluid: NDArray) -> NDArray:
            x, y, z = in_fluid
            self._check_reach(np.hypot(np.hypot(x, y), z - geometry.centre).max(initial=0))
            return function(geometry.into_fluid(in_fluid))

        return geometry.evaluate_in_fluid(evaluate, points, _SKIN)

    def _check_reach(self, distance: float) -> None:
        """Say if a value is taken so far from the cell's centre that it may be wrong."""
        if min(distance, self.mesh.geometry.farthest_fluid) > self.reach * (1 + _SKIN):
            _log.warning(
                f"the field is accurate only within {self.reach:.4g} cell radii of the cell's centre, "
                f"and may be far off beyond. {self._cure}"
            )

    @property
    def _unchecked(self) -> Field:
        """Without notices, for a caller who has checked its points against `reach` itself."""
        return replace(self, reach=np.inf)

    @cached_property
    def _initial_field(self) -> Callable[[NDArray, NDArray, NDArray], NDArray]:
        return resolve_regions(self.case).initial_field

    @property
    def _slope(self) -> NDArray:
        return (
            self.case._remaining(self.time) * self.case.background.slope * ([0, 0, 1] if self.is_mean else 1)
        )

    def _values(self, points: NDArray) -> NDArray:
        if self.time == 0:
            return self._initial_field(*points)
        r, theta, phi = spherical(points)
        values = self.case.background.level + self._slope @ points
        size, rounded = len(self.coefficients), phi.round(13)
        many_points = size > 1 and len(phi) > _FEW_AZIMUTHS * self.coefficients.shape[1]
        if many_points and len(azimuths := np.unique(rounded)) <= _FEW_AZIMUTHS:
            # Summing the harmonics once per azimuth, and not once per point, draws a plane far faster.
            for azimuth, waves in zip(azimuths, azimuthal_waves(azimuths, size).T, strict=True):
                here = np.flatnonzero(rounded == azimuth)
                summed = np.einsum("h,hkij->kij", waves, self.coefficients)[None]
                for which, found in sum_series(self.mesh, summed, r[here], theta[here]):
                    values[here[which]] += found[0, 0]
            return values
        for which, (harmonics,) in sum_series(self.mesh, self.coefficients, r, theta):
            values[which] += np.einsum("hn,hn->n", harmonics, azimuthal_waves(phi[which], size))
        return values

    def _mean(self, points: NDArray) -> NDArray:
        rho, _, z = points
        if self.time == 0:
            turn = np.linspace(0, 2 * np.pi, 1 if self.case.axisymmetric else _AZIMUTHS, endpoint=False)
            planes = (self._initial_field(*from_meridional(rho, z, phi)) for phi in turn)
            return sum(planes, np.zeros(len(z))) / len(turn)
        return azimuthal_mean(self)._values(points)

    def _gradient(self, points: NDArray) -> NDArray:
        if self.time == 0:
            # The centre of the stencil is moved off the cell, inside which the initial field has no value.
            centre, steps = points * (1 + 2 * _DIFFERENCE_STEP), _DIFFERENCE_STEP * np.eye(3)[:, :, None]
            rises = [self._values(centre + step) - self._values(centre - step) for step in steps]
            return np.array(rises) / (2 * _DIFFERENCE_STEP)
        r, theta, phi = spherical(points)
        radial, polar, azimuthal = np.zeros_like(points)
        for which, (value, by_r, by_theta) in sum_series(self.mesh, self.coefficients, r, theta, slopes=True):
            waves, sin = azimuthal_waves(phi[which], len(value)), np.sin(theta[which])
            over_rho = np.where(
                sin < _ON_AXIS,
                by_theta * np.cos(theta[which]),
                value / (r[which] * np.maximum(sin, _ON_AXIS)),
            )
            radial[which] = np.einsum("hn,hn->n", by_r, waves)
            polar[which] = np.einsum("hn,hn->n", by_theta, waves)
            azimuthal[which] = np.einsum("hn,hn->n", over_rho, differentiate_waves(waves))
        e_phi = np.array([-np.sin(phi), np.cos(phi), 0 * phi])
        return cartesian((radial, polar), theta, phi) + azimuthal * e_phi + self._slope[:, None]


def require_field(field: object) -> None:
    require_kind("field", field, Field, "Take it from a result, with result.field(t).")


def azimuthal_mean(field: Field) -> Field:
    """The axisymmetric part of a field after time 0."""
    return replace(field, coefficients=field.coefficients[:1])


def mean_flux(field: Field, theta: NDArray) -> NDArray:
    """The azimuthal mean of ∂c/∂n after time 0. Only under a linear law is it the mean field's flux."""
    if field.case.axisymmetric or not field.case.surface._saturates:
        return azimuthal_mean(field).flux(theta)
    phi = np.linspace(0, 2 * np.pi, 2 * len(field.coefficients), endpoint=False)
    return field.flux(theta[:, None], phi).mean(axis=1)
