"""Any Python function within a ball."""

from dataclasses import replace
from functools import cached_property
from typing import Any, ClassVar, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from femcilia.errors import InputError, errors_at
from femcilia.geometry import Geometry
from femcilia.limits import MAX_MAGNITUDE
from femcilia.model.functions import GivenFunction
from femcilia.model.patches.patch import CenteredPatch
from femcilia.quadrature.adaptive import Adapted, adapted
from femcilia.quadrature.fitted import FittedBall
from femcilia.quadrature.rule import Resolution, Rule

_MOST_DIGITS = 10
"""A function without jumps is integrated to 10^−points. Beyond this, more boxes gain nothing of use."""

_SMOOTH_BOXES = 60_000
"""Three times what the last of those digits takes for a bell that fills the ball."""

_JUMP_TARGET, _JUMP_BOXES = 2e-5, 300_000
"""A fifth of the default tolerance, and some seconds of work. The error at a jump falls only as 1/boxes."""

_FEW_SPLITS = 3_000
"""A smooth function meets that target with fewer, even a bell a fiftieth as wide as its ball."""

_OWN_POINTS = 6
"""The degree of the resolution on which jumps are traced, which knows no mesh."""

_OWN_LINES = np.append(0, np.minimum(np.arange(1, 9) / 7.39, 1))
"""Its lines, as shares of the extent. They avoid round numbers: a jump that hugs one is slow to trace."""

_OWN_LAYERS = 1e-3 * 3.0 ** np.arange(7)
"""It also has lines this far from the cell, for boundary layers, and from the axis, for jets."""

_CONTENT_TARGET = 3e-3

_LATTICE, _OFF_SURFACE = 61, 1e-6
"""Points each way that look for missing values, a thirtieth of the radius apart and off the cell."""

_TRIAL_POINTS = np.array([[0.1, -0.3, 0.5, 0.2], [0.2, 0.4, -0.1, -0.6], [-0.4, 0.3, 0.2, 0.1]])
"""In radii from the centre: where a new function is tried."""


class FunctionPatch(CenteredPatch):
    """`function(x, y, z)` within `radius` of `center`, and 0 outside. The function takes and returns arrays.

    A feature thinner than about a thirtieth of the radius can be overlooked, so keep the ball tight.

    Parameters
    ----------
    function
        Gives the concentration at arrays of x, y and z, point by point.
    center, radius
        The ball outside which the patch is 0.
    **fields
        `amplitude`, which multiplies the function.

    Raises
    ------
    InputError
        If the function fails on arrays, or does not return one finite real number for each point.
    """

    shape: Literal["function"] = "function"
    function: GivenFunction
    axisymmetric: ClassVar[bool] = False

    def __init__(self, function: Any = None, center: Any = None, radius: Any = None, **fields: Any) -> None:
        """Make the patch, and try its function at a few points.

        Parameters
        ----------
        function : callable
            Takes flat arrays x, y, z in cell radii, and returns a real number for each point.
        center : (float, float, float)
            The centre of the ball outside which the patch is 0.
        radius : float
            The radius of that ball.
        **fields
            The other keys of a patch, such as `amplitude`.

        Raises
        ------
        InputError
            If a key is missing or invalid, or the function fails, is not finite or does not work point by
            point.
        """
        given = {"function": function, "center": center, "radius": radius}
        super().__init__(**{key: value for key, value in given.items() if value is not None}, **fields)

    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @model_validator(mode="after")
    def _try_at_once(self) -> Self:
        if self.function.code is not None:
            points = np.array(self.center)[:, None] + self.radius * _TRIAL_POINTS
            points = points[:, (points**2).sum(axis=0) > 1]
            together = self._call(*points)
            if points.size and not np.allclose(together[-1:], self._call(*points[:, -1:])):
                raise self._refusal(
                    "gives a point another value in an array than alone", "Work point by point."
                )
        return self

    @property
    def _has_values(self) -> bool:
        return self.function.code is not None

    @cached_property
    def _peak(self) -> float:
        """Its mean over its ball, which the largest value is not below."""
        return self.content / (4 / 3 * np.pi * self.radius**3)

    def _profile(self, x: NDArray, y: NDArray, z: NDArray) -> NDArray:
        inside, values = self._distance(x, y, z) < self.radius, np.zeros(len(x))
        values[inside] = self._call(x[inside], y[inside], z[inside])
        return values

    def _shifted(self, dz: float) -> Self:
        code = self.function.code
        function = replace(self.function, code=code and (lambda x, y, z: code(x, y, z - dz)))
        return super()._shifted(dz).model_copy(update={"function": function})

    def _call(self, x: NDArray, y: NDArray, z: NDArray, excused: float = 1.0) -> NDArray:
        """Within the radius `excused`, which is the usual cell, a value that is not finite counts as 0."""
        code = self.function.require()
        if not x.size:
            return np.zeros(x.shape)
        try:
            # Both branches of numpy.where are computed, and the unused one may well divide by zero.
            with np.errstate(all="ignore"):
                values = np.asarray(code(x.flatten(), y.flatten(), z.flatten()))
        except Exception as error:
            cause = f"failed on arrays x, y, z ({type(error).__name__}: {error})"
            raise self._refusal(cause, "Use NumPy's functions, and numpy.where in place of if.") from error
        if values.dtype.kind not in "biuf" or values.shape not in ((), (x.size,)):
            cause = f"returned {values.dtype} values of shape {values.shape} for {x.size} points"
            raise self._refusal(cause, "Return one real number for each point.")
        values = np.broadcast_to(values, x.size).astype(float).reshape(x.shape)
        bad = ~(np.abs(values) <= MAX_MAGNITUDE)
        for k in np.flatnonzero(bad & (x**2 + y**2 + z**2 > excused**2))[:1] if bad.any() else ():
            cause = f"is {values.flat[k]:g} at ({x.flat[k]:g}, {y.flat[k]:g}, {z.flat[k]:g})"
            raise self._refusal(cause, "Make it finite throughout its ball.")
        return np.where(bad, 0, values)

    def _check_missing(self, geometry: Geometry, place: str) -> None:
        """Round another cell, some of the fluid can lie within the unit sphere."""
        if self.function.code is not None and max(self.extent.r_min, geometry.cell_radii[0]) < 1:
            low, high = np.clip(np.add.outer([-self.radius, self.radius], self.center), -1, 1)
            points = np.reshape(np.meshgrid(*np.linspace(low, high, _LATTICE).T), (3, -1))
            counted = (self._distance(*points) < self.radius) & geometry.in_fluid(points, -_OFF_SURFACE)
            with errors_at(place):
                x, y, z = points[:, counted]
                self._call(x, y, z, excused=0.0)

    def _refusal(self, cause: str, cure: str) -> InputError:
        return InputError(f'the function "{self.function.name}" {cause}. {cure}')

    def rule(self, resolution: Resolution) -> Rule:
        inner, outer = resolution.window
        traced_in_window = self.extent.r_max <= outer and max(inner, self.extent.r_min) >= 1
        resolved = self._traced if traced_in_window else None
        if resolved is None:
            target = 10.0 ** -min(resolution.points, _MOST_DIGITS)
            resolved = adapted(FittedBall(self._sphere, resolution), self._call, target, _SMOOTH_BOXES)
        rule = resolved.rule(self._call, resolution)
        weights = self.amplitude * rule.weights
        # Samples that are all 0 say nothing of what lies between them.
        error = 1.0 if self.amplitude and not (weights.any() or self.content) else rule.error
        return replace(rule, weights=weights, higher=lambda m: self.amplitude * rule.harmonic(m), error=error)

    @cached_property
    def _traced(self) -> Adapted | None:
        """For a function with jumps or many waves, one set of boxes that each mesh then cuts at its lines.

        Tracing a jump is too dear to repeat.
        """
        r_min, r_max, first, last, _ = self.extent
        radii = np.union1d(
            np.interp(_OWN_LINES, [0, 1], [max(r_min, 1), r_max]), np.append(1, 1 + _OWN_LAYERS)
        )
        poles = np.append(0, _OWN_LAYERS[(last - first) / 100 < _OWN_LAYERS])
        angles = np.union1d(np.interp(_OWN_LINES, [0, 1], [first, last]), np.append(poles, np.pi - poles))
        ball = FittedBall(self._sphere, Resolution(radii, angles, _OWN_POINTS))
        traced = adapted(ball, self._call, _JUMP_TARGET, _JUMP_BOXES)
        splits = len(traced.boxes) - len(ball.first_boxes())
        return traced if splits >= _FEW_SPLITS else None

    def _content(self, resolution: Resolution) -> float:
        def size(x: NDArray, y: NDArray, z: NDArray) -> NDArray:
            return np.abs(self.amplitude * self._call(x, y, z))

        resolved = adapted(FittedBall(self._sphere, resolution), size, _CONTENT_TARGET, _SMOOTH_BOXES)
        return float(resolved.rule(size, resolution).weights.sum())
