"""The plane in which a field is drawn, and the part of it that is in the picture."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.geometry import Geometry, geometry_for
from femcilia.limits import MAX_LENGTH
from femcilia.model import Case
from femcilia.model.arguments import one_in_case_units
from femcilia.result.framing import near_cell, patch_outline, principal_azimuth

_X, _Y, _Z = np.eye(3)
_COORDINATE_PLANES = {"x": (_Y, _Z, "y", "z"), "y": (_X, _Z, "x", "z"), "z": (_X, _Y, "x", "y")}
_MISSING_AXIS = {"yz": "x", "zy": "x", "xz": "y", "zx": "y", "xy": "z", "yx": "z"}
_FORMS = "xz, yz, xy, x=…, y=…, z=…, phi=… (degrees), normal=a,b,c or normal=a,b,c@distance"
_MARGIN = 0.15  # of the frame, round the patches


@dataclass(frozen=True, eq=False)
class Plane:
    """The points origin + h·right + v·up. The origin is the plane's nearest point to the cell's centre."""

    origin: NDArray
    right: NDArray
    up: NDArray
    labels: tuple[str, str]
    name: str = ""

    @classmethod
    def meridional(cls, azimuth: float) -> Plane:
        """The plane through the z axis that holds `azimuth`."""
        right = np.array([math.cos(azimuth), math.sin(azimuth), 0])
        for axis, other in ((0, "y"), (1, "x")):
            if math.isclose(abs(right[axis]), 1, abs_tol=1e-14):
                return cls.across(other, 0)
        return cls(np.zeros(3), right, _Z, (r"$\rho$", "$z$"), rf"$\varphi$ = {math.degrees(azimuth):.4g}°")

    @classmethod
    def across(cls, axis: str, offset: float) -> Plane:
        """The plane on which the coordinate `axis` equals `offset`."""
        right, up, *names = _COORDINATE_PLANES[axis]
        labels = f"${names[0]}$", f"${names[1]}$"
        name = f"${axis}/a$ = {offset:g}" if offset or axis == "z" else ""
        return cls(offset * np.eye(3)["xyz".index(axis)], right, up, labels, name)

    @classmethod
    def normal_to(cls, normal: NDArray, offset: float) -> Plane:
        """The plane at distance `offset` along `normal`, turned so that +z points as nearly up as it can."""
        unit = normal / np.abs(normal).max()
        unit /= np.linalg.norm(unit)
        if np.hypot(*unit[:2]) < 1e-9:
            return cls.across("z", offset * unit[2])
        right = np.cross(_Z, unit) / np.hypot(*unit[:2])
        up = np.cross(unit, right)
        first, second = (f"along ({', '.join(f'{c:g}' for c in e.round(2) + 0)})" for e in (right, up))
        return cls(offset * unit, right, up, (first, second), f"{offset:g} from the centre" if offset else "")

    @property
    def holds_axis(self) -> bool:
        return not self.origin.any() and math.isclose(self.up[2], 1)

    def points(self, h: NDArray, v: NDArray) -> NDArray:
        """(x, y, z) of the grid of the given lines, with shape (3, len(v), len(h))."""
        origin, right, up = (each[:, None, None] for each in (self.origin, self.right, self.up))
        return origin + right * h + up * v[:, None]


def read_plane(text: str) -> Plane:
    """The plane that a text such as "xz", "z=1.5", "phi=30" or "normal=1,1,0@2" names."""
    key, _, value = "".join(str(text).lower().split()).partition("=")
    if key in _MISSING_AXIS and not value:
        return Plane.across(_MISSING_AXIS[key], 0)
    try:
        numbers = [float(each) for each in re.split("[,@]", value)]
    except ValueError:
        numbers = []
    if all(map(math.isfinite, numbers)):
        if key in _COORDINATE_PLANES and len(numbers) == 1:
            return Plane.across(key, numbers[0])
        if key == "phi" and len(numbers) == 1:
            return Plane.meridional(math.radians(numbers[0]))
        if key == "normal" and re.fullmatch("[^,@]+,[^,@]+,[^,@]+(@[^,@]+)?", value) and any(numbers[:3]):
            return Plane.normal_to(np.array(numbers[:3]), sum(numbers[3:]))
    raise InputError(f'"{text}" names no plane. Write {_FORMS}.')


def micrometres(case: Case) -> float | None:
    return case.physical.length * 1e6 if case.physical else None


def check_radius(radius: float) -> None:
    if not 1 <= radius <= MAX_LENGTH:
        raise InputError(
            f"a picture of radius {radius:g} cannot be drawn. Give from 1 to {MAX_LENGTH:g} cell radii."
        )


@dataclass(frozen=True, eq=False)
class View:
    """A rectangle in a plane, from `low` to `high` in the plane's own two coordinates."""

    plane: Plane
    low: NDArray
    high: NDArray
    geometry: Geometry
    unit: float | None = None
    """A cell radius in µm, if the axes are to read in those."""
    equal_scales: bool = True
    """False lets a long, thin view fill its axes."""

    @classmethod
    def of(cls, case: Case, plane: str | None = None, radius: float | None = None) -> View:
        """`radius` on either side of the cell, or by default a frame round the cell, patches and sources."""
        cut = Plane.meridional(principal_azimuth(case)) if plane is None else read_plane(plane)
        radius = one_in_case_units("length", case.physical, radius=radius)
        centre = case.geometry.centre * np.array([cut.right[2], cut.up[2]])
        if radius is not None:
            check_radius(radius)
            return cls(cut, centre - radius, centre + radius, case.geometry, micrometres(case))
        seen, near = np.array([cut.right, cut.up]) @ patch_outline(case), near_cell(case)
        low, high = seen.min(axis=1, initial=-1), seen.max(axis=1, initial=1)
        margin, farthest = _MARGIN * (high - low).max(), case.geometry.farthest_fluid
        low, high = np.clip(low - margin, -farthest, -near), np.clip(high + margin, near, farthest)
        half = (high - low).max() / 2
        middle = centre + (low + high) / 2
        low, high = middle - half, middle + half
        # Of what lies below a wall, a strip is enough.
        lift = np.array([0, max(-case.geometry.wall - _MARGIN * half - low[1], 0) if cut.up[2] == 1 else 0])
        return cls(cut, low + lift, high + lift, case.geometry, micrometres(case))

    @property
    def cell_geometry(self) -> Geometry:
        """The unbounded fluid round the cell itself. `geometry` may end on a surface of capture."""
        return geometry_for(self.geometry.outline.cell, None, None)

    def section(self, geometry: Geometry) -> list[NDArray]:
        """The closed curves (2, n) in which the plane cuts the inner surface of a geometry."""
        return geometry.section(self.plane.origin, np.array([self.plane.right, self.plane.up]))

    @property
    def centre(self) -> NDArray:
        """Where the cell's centre falls in the plane."""
        return self.geometry.centre * np.array([self.plane.right[2], self.plane.up[2]])

    @property
    def depth(self) -> float:
        """The distance of the plane from the cell's centre."""
        normal = np.cross(self.plane.right, self.plane.up)
        return float(abs(normal @ (self.plane.origin - self.geometry.centre * _Z)))

    @property
    def farthest_side(self) -> float:
        """The distance from the cell's centre of the picture's farthest side."""
        in_plane = np.maximum(self.centre - self.low, self.high - self.centre).max()
        return float(np.hypot(in_plane, self.depth))

    def lines(self, count: int) -> NDArray:
        """The middles of `count` equal strips in each direction, (2, count)."""
        return self.low[:, None] + np.outer(self.high - self.low, (np.arange(count) + 0.5) / count)

    def fluid_points(self, count: int) -> NDArray:
        """The grid of `lines`, with points in the cell moved out onto it, so that its edge shows no steps."""
        return self.geometry.into_fluid(self.plane.points(*self.lines(count)))
