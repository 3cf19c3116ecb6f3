"""What every shape offers."""

from abc import abstractmethod
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from femcilia.geometry import SPHERE, Geometry
from femcilia.geometry.base import from_meridional
from femcilia.model.base import Model
from femcilia.model.quantities import Concentration, Point, PositiveLength
from femcilia.quadrature.clipped import clipped_rule, enters_fluid, survey_resolution
from femcilia.quadrature.rule import Extent, Resolution, Rule
from femcilia.quadrature.sphere import Sphere

_CONTENT_POINTS = 5
"""The content only sets a scale, so two digits will do."""
_SURELY_IN_FLUID = 0.02  # of a rule's weights: less can lie in the fluid though the patch does not


class Patch(Model):
    """A part of the initial field: `amplitude` times a shape. Whatever lies inside the cell is ignored."""

    shape: str
    amplitude: Concentration = 1.0

    def values(self, x: ArrayLike, y: ArrayLike, z: ArrayLike) -> NDArray:
        """The concentration at these points, in the cell too.

        Parameters
        ----------
        x, y, z
            Coordinates in cell radii, which broadcast together.

        Returns
        -------
        ndarray
            Of their common shape.

        Raises
        ------
        InputError
            For a `Region`, which has no shape apart from its mesh, or if a patch's function fails.
        """
        points = np.broadcast_arrays(*(np.asarray(each, float) for each in (x, y, z)))
        return self.amplitude * self._profile(*(each.ravel() for each in points)).reshape(points[0].shape)

    @abstractmethod
    def _profile(self, x: NDArray, y: NDArray, z: NDArray) -> NDArray:
        """The shape at unit amplitude, on flat arrays of one length."""

    @abstractmethod
    def rule(self, resolution: Resolution) -> Rule:
        """A quadrature rule that has this patch as its weight function."""

    def _clipped_rule(self, resolution: Resolution, geometry: Geometry, rows: NDArray) -> Rule:
        """`rule` over this fluid alone, for integrands that near the cell are smooth between `rows` of ξ."""
        extent = self.extent if self.bounded else Extent(0.0, np.inf, 0.0, np.pi, self.extent.size)
        return clipped_rule(self.rule, extent, geometry, resolution, rows, self._z_min)

    def _shifted(self, dz: float) -> Self:
        """The same patch, moved along the axis."""
        raise NotImplementedError(f'a "{self.shape}" patch has no place of its own')

    def _may_cross_sphere(self, geometry: Geometry) -> bool:
        """An outer sphere that is not about the origin. Rules can be cut at it only in its own frame."""
        nearest = geometry.radius - abs(geometry.sphere_z)
        return bool(geometry.sphere_z) and (not self.bounded or self.extent.r_max > nearest)

    def _check_missing(self, geometry: Geometry, place: str) -> None:
        """Refuse a patch that has no value somewhere in this fluid."""

    @property
    def _has_values(self) -> bool:
        """False in a saved case that lacks a function's code, or cannot use a file."""
        return True

    @property
    @abstractmethod
    def extent(self) -> Extent: ...

    @property
    @abstractmethod
    def axisymmetric(self) -> bool: ...

    @property
    def sharp(self) -> bool:
        """Whether the concentration has a jump."""
        return True

    @property
    def _blur(self) -> float:
        """The standard deviation of a Gaussian whose spectrum falls as fast as this patch's."""
        return 0.0

    @property
    def _varies_within(self) -> tuple[float, float]:
        """The radii between which the concentration is not constant."""
        return self.extent.r_min, self.extent.r_max

    @property
    def _z_min(self) -> float:
        """The lowest z, of a shape that can have a flat bottom."""
        return -np.inf

    @property
    def _peak(self) -> float:
        """The largest |c₀|."""
        return abs(self.amplitude)

    @property
    def bounded(self) -> bool:
        """Whether the patch is negligible outside its extent."""
        return True

    @property
    def inside_cell(self) -> bool:
        """Whether no part of the patch lies outside the unit sphere."""
        return self.extent.r_max <= 1

    @cached_property
    def content(self) -> float:
        """∫ |c₀| dV outside the unit sphere, to about 1%."""
        if self.inside_cell:
            return 0.0
        radii, angles = np.array([1, self.extent.r_max]), np.array([0, np.pi])
        return self._bulk._content(Resolution(radii, angles, _CONTENT_POINTS))

    def content_in(self, geometry: Geometry) -> float:
        """∫ |c₀| dV over this fluid, to a few percent."""
        if geometry == SPHERE:
            return self.content
        if geometry not in self._known_contents and self._may_cross_sphere(geometry):
            dz = -geometry.sphere_z
            self._known_contents[geometry] = self._shifted(dz).content_in(geometry.shifted(dz))
        if geometry not in self._known_contents:
            resolution, share = survey_resolution(self.extent, geometry, _CONTENT_POINTS), 0.0
            if resolution and (sizes := np.abs((rule := self._bulk.rule(resolution)).weights)).any():
                points = from_meridional(
                    rule.r * np.sin(rule.theta), rule.r * np.cos(rule.theta), np.zeros(1)
                )
                fluid = sizes @ geometry.in_fluid(points) / sizes.sum()
                if fluid > _SURELY_IN_FLUID or (
                    fluid and enters_fluid(self._bulk.rule, self.extent, geometry, resolution)
                ):
                    share = fluid * self._bulk._content(resolution)
            self._known_contents[geometry] = float(share)
        return self._known_contents[geometry]

    @cached_property
    def _known_contents(self) -> dict[Geometry, float]:
        return {}

    @property
    def _bulk(self) -> "Patch":
        """The part that counts for the content."""
        return self

    def _content(self, resolution: Resolution) -> float:
        """Right for a shape of one sign."""
        return abs(float(self.rule(resolution).weights.sum()))


class CenteredPatch(Patch):
    """A patch that is placed by a centre and sized by a radius."""

    center: Point
    radius: PositiveLength

    def moved(self, center: ArrayLike) -> Self:
        """The same patch about another centre.

        Parameters
        ----------
        center
            (x, y, z) in cell radii.

        Returns
        -------
        Patch
            A copy of the same shape.

        Raises
        ------
        InputError
            If `center` is no point.
        """
        fields: dict[str, Any] = {**dict(self), "center": center}
        return type(self)(**{name: fields[name] for name in type(self).model_fields})

    def _shifted(self, dz: float) -> Self:
        x, y, z = self.center
        return self.model_copy(update={"center": (x, y, z + dz)})

    @property
    def _sphere(self) -> Sphere:
        return Sphere.about(self.center, self.radius)

    @property
    def extent(self) -> Extent:
        return self._sphere.extent

    @property
    def axisymmetric(self) -> bool:
        return self._sphere.on_axis

    def _distance(self, x: NDArray, y: NDArray, z: NDArray) -> NDArray:
        return np.sqrt((x - self.center[0]) ** 2 + (y - self.center[1]) ** 2 + (z - self.center[2]) ** 2)
