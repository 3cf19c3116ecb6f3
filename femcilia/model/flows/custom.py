"""Flows that a user gives as a Python function of (r, theta), and the checks that they must pass."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from femcilia.errors import InputError
from femcilia.geometry import SPHERE, Geometry, UnitSphere
from femcilia.model.flows.velocity import LEAK, TEST_ANGLES, Velocity
from femcilia.model.functions import PythonFunction

_STEPS = 4e-3 * 0.25 ** np.arange(9)
"""For differences of sixth order in θ and in ln r. A smooth flow does best with the second."""

_CENTRAL = {1: 3 / 4, 2: -3 / 20, 3: 1 / 60}
_FORWARD = (-49 / 20, 6, -15 / 2, 20 / 3, -15 / 4, 6 / 5, -1 / 6)
"""One-sided in r, because a user's function need not exist inside the cell."""

_OFF_AXIS = 1e-5
"""Nearer the axis, dividing by sin θ loses more to rounding than the θ² by which the flow changes."""

_STREAM_POINTS = 96
_CHECK_STEP = 1e-5

_FADED = 1e-3
"""Where a flow has fallen below this share of its strength near the cell, rounding is judged against that."""

_ASYMMETRY = 1e-9

_RADII = 1 + np.geomspace(1.37e-3, 1.37e3, 121)[:, None]
_FARTHEST = 1e12
_DENSE_RADII = 1 + np.append(0, np.geomspace(1.37e-6, 1.37e3, 300))[:, None]


@dataclass(frozen=True)
class _CustomFlow(Velocity):
    function: PythonFunction

    @property
    def name(self) -> str:
        return self.function.name

    def check_geometry(self, geometry: Geometry) -> None:
        if not isinstance(geometry, UnitSphere):
            raise InputError(
                "flow: a Python function gives a flow round the unit sphere, without a wall. "
                "Give the stroke as modes or a slip, or remove [cell] and the wall."
            )

    def check_impermeable(self, geometry: Geometry) -> None:
        """A saved case holds no code to check."""
        if self.function.code is not None:
            super().check_impermeable(geometry)

    def _evaluate(self, r: ArrayLike, theta: ArrayLike, count: int) -> list[NDArray]:
        """The function's `count` values, as finite arrays of the broadcast shape."""
        code, name = self.function.require(), self.function.name
        r, theta = (np.array(each, dtype=float) for each in np.broadcast_arrays(r, theta))
        try:
            with np.errstate(all="ignore"):
                returned: Any = code(r, theta)
        except Exception as error:
            raise InputError(
                f"{name}(r, theta) raised {type(error).__name__}: {error}. It must accept NumPy arrays."
            ) from error
        try:
            parts = [returned] if count == 1 else list(returned)
            values = [np.broadcast_to(each, r.shape).astype(float, casting="same_kind") for each in parts]
        except (TypeError, ValueError):
            values = []
        if len(values) != count:
            wanted = "a real array" if count == 1 else "(u_r, u_theta), two real arrays"
            raise InputError(f"{name}(r, theta) must return {wanted} of the shape of r and theta.")
        if (bad := ~np.isfinite(values).all(axis=0) & (r >= 1)).any():
            raise InputError(
                f"{name} is not finite at {_where(bad, r, theta)}. "
                f"It must be finite on the axis too, and from r = 1 to {_FARTHEST:g}."
            )
        return values

    @property
    def mirror_symmetric(self) -> bool:
        north, south = np.array(self(_RADII, TEST_ANGLES)), np.array(self(_RADII, math.pi - TEST_ANGLES))
        mismatch = np.hypot(north[0] - south[0], north[1] + south[1])
        return bool((mismatch <= _ASYMMETRY * np.hypot(*north).max(axis=1, keepdims=True)).all())

    def _refuse_leaks(self) -> NDArray:
        """Refuse a flow that is not finite or crosses the cell. Returns its strength at each test radius."""
        self(np.geomspace(1, _FARTHEST, 49)[:, None], np.linspace(0, math.pi, 13))
        self.check_impermeable(SPHERE)
        speed = np.hypot(*self(_RADII, TEST_ANGLES)).max(axis=1, keepdims=True)
        return speed + _FADED * self.nearby_speed(SPHERE)

    def _refuse_axis_source(self, excess: NDArray, cure: str) -> None:
        if excess.max() > 0:
            raise InputError(
                f"{self.function.name} has divergence on the axis, "
                f"at {_where(excess, _RADII, [0, math.pi])}. {cure}"
            )


class VelocityFunction(_CustomFlow):
    """The flow whose function returns (u_r, u_θ)."""

    def __call__(self, r: ArrayLike, theta: ArrayLike) -> tuple[NDArray, NDArray]:
        u_r, u_theta = self._evaluate(r, theta, 2)
        return u_r, u_theta

    def stream_function(self, r: ArrayLike, theta: ArrayLike) -> NDArray:
        """r² ∫ u_r sin θ dθ, from the nearer pole."""
        pole = np.where(np.asarray(theta) > math.pi / 2, math.pi, 0.0)
        half = (theta - pole) / 2
        flux = np.zeros(())
        for node, weight in zip(*np.polynomial.legendre.leggauss(_STREAM_POINTS), strict=True):
            angle = pole + half * (node + 1)
            flux = flux + weight * half * np.sin(angle) * self(r, angle)[0]
        return np.square(r, dtype=float) * flux

    def check(self) -> None:
        strength = self._refuse_leaks()
        radial, polar = np.zeros((2, _RADII.size, TEST_ANGLES.size))
        for step in (_CHECK_STEP, -_CHECK_STEP):
            radial += (1 + step) ** 2 * self(_RADII * (1 + step), TEST_ANGLES)[0] / (2 * step)
            turned = TEST_ANGLES + step
            polar += np.sin(turned) / np.sin(TEST_ANGLES) * self(_RADII, turned)[1] / (2 * step)
        leak = abs(radial + polar) - LEAK * (strength + abs(radial).max(axis=1, keepdims=True))
        if leak.max() > 0:
            raise InputError(
                f"{self.function.name} has divergence: "
                f"∇·u = {((radial + polar) / _RADII).flat[leak.argmax()]:.3g} "
                f"at {_where(leak, _RADII, TEST_ANGLES)}. Correct it, or give a stream_function instead."
            )
        sideways = abs(self(_RADII, [0, math.pi])[1])
        self._refuse_axis_source(sideways - LEAK * strength, "Make u_theta vanish there.")


class StreamFunction(_CustomFlow):
    """The flow whose function returns Stokes's ψ."""

    def __call__(self, r: ArrayLike, theta: ArrayLike) -> tuple[NDArray, NDArray]:
        (polar_step, _), (radial_step, _) = self._best_steps
        return self._u_r(r, theta, polar_step), self._u_theta(r, theta, radial_step)

    @property
    def error(self) -> float:
        return max(error for _, error in self._best_steps)

    @cached_property
    def _best_steps(self) -> list[tuple[float, float]]:
        """For u_r and for u_θ, the step that the next smaller one changes least, and that change."""
        grid = _DENSE_RADII, TEST_ANGLES[::3]
        speed = np.hypot(self._u_r(*grid, _STEPS[3]), self._u_theta(*grid, _STEPS[3])).max(
            axis=1, keepdims=True
        )
        scale = speed + _FADED * speed[_DENSE_RADII < 10].max() + np.finfo(float).tiny
        best = []
        for part in (self._u_r, self._u_theta):
            values = np.array([part(*grid, step) for step in _STEPS])
            changes = np.abs(np.diff(values, axis=0) / scale).max(axis=(1, 2))
            best.append((float(_STEPS[changes.argmin()]), float(changes.min())))
        return best

    def _u_r(self, r: ArrayLike, theta: ArrayLike, step: float) -> NDArray:
        angle = np.clip(theta, _OFF_AXIS, math.pi - _OFF_AXIS)
        rises = (
            w * (self._psi(r, angle + k * step) - self._psi(r, angle - k * step)) for k, w in _CENTRAL.items()
        )
        return sum(rises) / (step * np.square(r, dtype=float) * np.sin(angle))

    def _u_theta(self, r: ArrayLike, theta: ArrayLike, step: float) -> NDArray:
        r, angle = np.asarray(r, dtype=float), np.clip(theta, _OFF_AXIS, math.pi - _OFF_AXIS)
        outward = sum(w * self._psi(r * math.exp(k * step), angle) for k, w in enumerate(_FORWARD))
        return -outward * np.sin(theta) / (step * (r * np.sin(angle)) ** 2)

    def _psi(self, r: ArrayLike, theta: ArrayLike) -> NDArray:
        """The user's ψ, continued evenly across the poles."""
        theta = np.abs(theta)
        return self._evaluate(r, np.minimum(theta, 2 * math.pi - theta), 1)[0]

    def stream_function(self, r: ArrayLike, theta: ArrayLike) -> NDArray:
        return self._psi(r, theta) - self._psi(1.0, 0.0)

    def check(self) -> None:
        strength = self._refuse_leaks()
        drift = abs(self.stream_function(_RADII, [0, math.pi]))
        self._refuse_axis_source(drift - LEAK * strength * _RADII**2, "Make ψ constant along the axis.")


def _where(badness: NDArray, r: ArrayLike, theta: ArrayLike) -> str:
    radius, angle = (np.broadcast_to(each, badness.shape).flat[badness.argmax()] for each in (r, theta))
    return f"r = {radius:.4g}, theta = {angle:.4g}"
