"""What the rest of the code may ask of a geometry."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from femcilia.geometry.outline import Outline

Pair = tuple[NDArray, NDArray]
Vector = Sequence[NDArray | float]
"""Components along e_r and e_θ. One that is the plain number 0 costs nothing in assembly."""


class Geometry(ABC):
    """A map from the computational plane (ξ, η) to a meridional half-plane of the fluid.

    The cell is ξ = 0, and the axis is η = 0 and η = π. Points of the fluid are given by their spherical
    coordinates (r, θ) about the origin. A line of constant ξ has a nominal radius: 1 + about its height above
    the cell, and far out about its r.

    With prey of finite size the fluid ends on their surface of capture, which then stands for the cell here.
    The cell itself is `outline.cell`.
    """

    outline: Outline
    xi_label: str
    mirror_symmetric: bool
    is_spherical: bool = False
    """Whether the lines are spheres and cones about the origin, at which patches are cut in closed form."""
    radius: float = np.inf
    """Of the sphere on which the fluid ends."""
    sphere_z: float = 0.0
    """The centre of that sphere. It is the user's origin, and so is not 0 once the cell has been centred."""
    wall: float = np.inf
    """How far below the origin a plane wall lies."""
    widest_row: float = np.inf
    """The largest step in the logarithm of the nominal radius over which polynomials can follow the map."""
    far_slack: float = 1.0
    """How much nearer than on the sphere a mesh may end, for the same error."""

    @property
    def last_xi(self) -> float:
        """Where the plane ends."""
        return float(self.xi_at(self.radius))

    @abstractmethod
    def to_space(self, xi: ArrayLike, eta: ArrayLike) -> Pair:
        """(r, θ)."""

    @abstractmethod
    def to_plane(self, r: ArrayLike, theta: ArrayLike) -> Pair:
        """(ξ, η). Inside the cell ξ is negative."""

    @abstractmethod
    def xi_at(self, radius: ArrayLike) -> NDArray:
        """The ξ of the grid line of this nominal radius."""

    @abstractmethod
    def radius_at(self, xi: ArrayLike) -> NDArray:
        """The inverse of `xi_at`."""

    @abstractmethod
    def gradients(self, xi: NDArray, eta: NDArray) -> tuple[Vector, Vector]:
        """∇ξ and ∇η."""

    @abstractmethod
    def laplacians(self, xi: NDArray, eta: NDArray) -> Pair:
        """∇²ξ and ∇²η, off the axis."""

    @abstractmethod
    def volume(self, xi: ArrayLike, eta: ArrayLike) -> NDArray:
        """dV / dξ dη, all round the axis."""

    @abstractmethod
    def section(self, origin: NDArray, axes: NDArray) -> list[NDArray]:
        """The closed curves (2, n) in which a plane cuts the cell, along the plane's two unit `axes`."""

    def boundaries(self, xi: NDArray, eta: NDArray) -> dict[str, NDArray]:
        """For each named boundary, which of a mesh's boundary edges lie on it. Their ends are (2, edges).

        In unbounded fluid, wherever a mesh ends it is cut off from the far field.
        """
        cell, axis = (xi == 0).all(axis=0), (eta == 0).all(axis=0) | (eta == np.pi).all(axis=0)
        if np.isinf(self.radius):
            return {"cell": cell, "axis": axis, "far": ~cell & ~axis}
        return {"cell": cell, "axis": axis, "outer": (xi == self.last_xi).all(axis=0)}

    def at_infinity(self, xi: NDArray, eta: NDArray) -> NDArray:
        """Which points of the plane stand for infinity."""
        return np.zeros(xi.shape, bool)

    @property
    def farthest_line(self) -> float:
        """The largest nominal radius at which a mesh can have a line."""
        return np.inf

    @property
    def centre(self) -> float:
        """The z about which the fluid is meshed and framed: the cell's middle, if that is far from 0."""
        return 0.0

    @property
    def farthest_fluid(self) -> float:
        """How far from `centre` the fluid reaches."""
        return self.radius + abs(self.centre - self.sphere_z)

    def within_sphere(self, points: NDArray, skin: float = 0.0) -> NDArray:
        """Which points (3, …) lie within any outer sphere, give or take this share of its radius."""
        x, y, z = points
        return np.hypot(np.hypot(x, y), z - self.sphere_z) <= self.radius * (1 + skin)

    def shifted(self, dz: float) -> "Geometry":
        """The same map, with the cell and any wall or outer sphere moved along the axis."""
        if dz:
            raise NotImplementedError("this geometry is tied to the origin")
        return self

    @property
    def cell_radii(self) -> tuple[float, float]:
        """The radius within which there is no fluid, and that beyond which there is no cell."""
        return 1.0, 1.0

    def covering(self, radius: float, steps: int) -> Pair:
        """About so many lines of ξ and of η, whose grid covers the fluid within this radius of `centre`."""
        _, farthest = self.shifted(-self.centre).nominal_radii(0, radius)
        reach = min(float(self.xi_at(farthest)), self.last_xi)
        return np.linspace(0, reach, steps), np.linspace(0, np.pi, steps)

    def nominal_radii(self, r_min: float, r_max: float) -> tuple[float, float]:
        """About the range of nominal radii of the fluid between two spheres."""
        return max(r_min, 1.0), max(r_max, 1.0)

    def eta_at(self, theta: ArrayLike) -> NDArray:
        """The η on the cell of the θ of strokes and caps, which is π times a share of the meridian."""
        return np.asarray(theta, float)

    def obliquity(self, eta: NDArray) -> NDArray:
        """Functions of η that a mesh's polynomials must be able to follow, for the map's sake."""
        return np.zeros_like(eta)

    def completed(self, xi: NDArray, eta: NDArray) -> Pair:
        """A grid's lines, with those that the map itself needs."""
        return (np.append(xi[:-1], self.last_xi) if np.isfinite(self.radius) else xi), eta

    def meridional(self, xi: ArrayLike, eta: ArrayLike) -> NDArray:
        """(ρ, z), with ρ = 0 exactly on the axis."""
        r, theta = self.to_space(xi, eta)
        return np.array([r * np.where(theta == np.pi, 0, np.sin(theta)), r * np.cos(theta)])

    def area(self, xi: NDArray, eta: NDArray, normal: Vector) -> NDArray:
        """n dS of a line whose normal times its length is `normal` in the plane (Nanson's formula)."""
        by_xi, by_eta = self.gradients(xi, eta)
        return self.volume(xi, eta) * np.array([normal[0] * by_xi[k] + normal[1] * by_eta[k] for k in (0, 1)])

    def surface(self, eta: NDArray, phi: NDArray) -> Pair:
        """The points (3, …) of the cell at η and φ, and the unit normals that point into the fluid."""
        r, theta = self.to_space(0 * eta, eta)
        normal = self.gradients(0 * eta, eta)[0]
        return cartesian((r, 0), theta, phi), cartesian(normal, theta, phi) / np.hypot(normal[0], normal[1])

    def in_fluid(self, points: NDArray, skin: float = 0.0) -> NDArray:
        """Which points (3, …) lie in the fluid, or no deeper than about `skin` in the cell."""
        return self.to_plane(*spherical(points)[:2])[0] >= -skin

    def evaluate_in_fluid(
        self, function: Callable[[NDArray], NDArray], points: NDArray, skin: float
    ) -> NDArray:
        """A function of points (3, n), at those of points (3, …) that lie in the fluid. Elsewhere NaN."""
        flat = points.reshape(3, -1)
        fluid = np.isfinite(flat).all(axis=0) & self.in_fluid(flat, skin)
        found = function(flat[:, fluid])
        values = np.full((*found.shape[:-1], len(fluid)), np.nan)
        values[..., fluid] = found
        return values.reshape(found.shape[:-1] + points.shape[1:])[()]

    def into_fluid(self, points: NDArray) -> NDArray:
        """The points (3, …), with those that lie in the cell moved out onto it."""
        r, theta, phi = spherical(points)
        xi, eta = self.to_plane(r, theta)
        points, inside = np.array(points, float), xi < 0
        points[:, inside] = self.surface(eta[inside], phi[inside])[0]
        return points


def spherical(points: NDArray) -> tuple[NDArray, NDArray, NDArray]:
    """(r, θ, φ) of points (3, …)."""
    x, y, z = points
    rho = np.hypot(x, y)
    return np.hypot(rho, z), np.arctan2(rho, z), np.arctan2(y, x)


def cartesian(vector: Vector, theta: NDArray, phi: NDArray) -> NDArray:
    """The x, y and z components of a meridional vector at these angles."""
    outward = vector[0] * np.sin(theta) + vector[1] * np.cos(theta)
    axial = vector[0] * np.cos(theta) - vector[1] * np.sin(theta)
    return from_meridional(outward, axial, phi)


def from_meridional(rho: NDArray, z: NDArray, phi: NDArray) -> NDArray:
    return np.array(np.broadcast_arrays(rho * np.cos(phi), rho * np.sin(phi), z))
