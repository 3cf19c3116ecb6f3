"""A whole outline's line of symmetry. Points are z + iρ, and the line is sought near the direction of z."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.geometry.coordinates import LENIENT, flattest_coordinates
from femcilia.geometry.fitting import Graph, folded
from femcilia.model.tracing.paths import side_of, signed_area, steps_round

MOST_LEAN = np.radians(45)

_LEANS = np.radians(np.arange(-90, 90, 3))
_SAMPLES, _MIRRORED_SAMPLES = 2048, 128  # round the outline
# A nearly round cell has no clear axis, and should keep the user's. Each lean is weighed as if the asymmetry
# were the noise of so many points, and users' leans had this standard deviation.
_INDEPENDENT_POINTS, _USUAL_LEAN = 12, np.radians(12)
_POLYGON_ERROR = 3e-3  # of the size: a coarse polygon shows no smaller asymmetry
_MOST_POINTS, _MOST_TERMS = 400, 30  # of the fit that refines the axis
_LEAN_ERROR = np.radians(3)  # of the search, from which that fit starts


class Axis(NamedTuple):
    point: complex
    lean: float

    @property
    def direction(self) -> complex:
        return complex(np.exp(1j * self.lean))

    def aligned(self, points: NDArray) -> NDArray:
        return (points - self.point) / self.direction


class Mirror:
    """How far a closed polygon is from its mirror images."""

    def __init__(self, loop: NDArray) -> None:
        from scipy.spatial import KDTree

        steps = steps_round(loop)
        lengths = np.append(0, np.cumsum(np.abs(steps)))
        marks = np.linspace(0, lengths[-1], _SAMPLES, endpoint=False)
        samples = np.interp(marks, lengths, np.append(loop, loop[0]))
        self._tree = KDTree(np.column_stack([samples.real, samples.imag]))
        self._samples = samples[:: _SAMPLES // _MIRRORED_SAMPLES]
        centred = loop - loop.mean()
        triangles = (centred.conj() * steps).imag
        self.centroid = complex(loop.mean() + np.average((2 * centred + steps) / 3, weights=triangles))
        self.size = float(np.sqrt(abs(signed_area(loop)) / np.pi))

    def _differences(self, axis: Axis) -> NDArray:
        images = axis.point + axis.direction * axis.aligned(self._samples).conj()
        return self._tree.query(np.column_stack([images.real, images.imag]))[0]

    def asymmetry(self, axis: Axis) -> float:
        """The typical distance of either side from the average of the two."""
        return float(np.sqrt(np.mean(self._differences(axis) ** 2)) / 2)

    def largest_difference(self, axis: Axis) -> tuple[float, complex]:
        """Between the two sides, and where it is."""
        differences = self._differences(axis)
        return float(differences.max()), complex(self._samples[differences.argmax()])

    def best_axes(self) -> tuple[Axis, Axis]:
        """The likeliest within MOST_LEAN of z, and the most symmetric of all."""
        axes = [Axis(self.centroid, lean) for lean in _LEANS]
        asymmetries = np.hypot([self.asymmetry(axis) for axis in axes], _POLYGON_ERROR * self.size)
        costs = _INDEPENDENT_POINTS * np.log(asymmetries) + (_LEANS / _USUAL_LEAN) ** 2 / 2
        costs[np.abs(_LEANS) > MOST_LEAN + 1e-9] = np.inf
        return axes[costs.argmin()], axes[asymmetries.argmin()]


def refined(axis: Axis, points: NDArray, loop: NDArray, noise: float) -> Axis:
    """The axis near this one about which one smooth curve fits both sides best. `loop` is their polygon."""
    from scipy.optimize import least_squares

    center, focal = flattest_coordinates(folded(side_of(axis.aligned(loop))), LENIENT)
    points = points[:: 1 + len(points) // _MOST_POINTS]
    terms = min(len(points) // 3, _MOST_TERMS)

    def moved(change: NDArray) -> Axis:
        shift, turn = change
        return Axis(axis.point + 1j * axis.direction * shift, axis.lean + turn)

    def misfits(change: NDArray) -> NDArray:
        graph = Graph.of(folded(moved(change).aligned(points)), center, focal)
        cosines, heights = graph.cosines(terms), graph.u * graph.stretch
        series = np.linalg.lstsq(cosines, heights, rcond=1e-10)[0]
        _, turn = change
        return np.append(heights - cosines @ series, noise * turn / _LEAN_ERROR)

    scale = np.abs(points - axis.point).max()
    bounds = np.array([scale / 10, 3 * _LEAN_ERROR])
    return moved(least_squares(misfits, [0, 0], bounds=(-bounds, bounds), gtol=1e-14).x)
