"""The velocity at a space's quadrature points, without the aliases of waves that they cannot follow."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.boundary import VelocityField
from femcilia.fem.elements import legendre_table
from femcilia.fem.metric import Metric
from femcilia.fem.space import Space
from femcilia.quadrature.gauss import to_series, unit_gauss

_FADED = 10.0  # a wave of the slip has fallen by e⁻¹⁰ at this many radians of its phase above the cell
_PHASE_PER_POINT = 3.0  # Gauss's rule needs π/2 points for each wave, and a few to spare


def sampled_velocity(
    space: Space, metric: Metric, velocity: VelocityField, wavenumber: int
) -> tuple[NDArray, NDArray]:
    """In quads that are wider than the slip's shortest waves, its L² projection on polynomials in η.

    A band's series ripples all along the cell. Plain samples would turn that into long waves that stir the
    boundary layer, differently at each order.
    """
    samples = velocity(metric.r, metric.theta)
    count = len(space.element.line_rule.nodes)
    if wavenumber <= count or not space.mesh.is_grid:
        return samples
    phases = _phases(space, metric, wavenumber)
    wide = np.flatnonzero(phases > count)
    if not len(wide):
        return samples
    values = np.array(samples)
    values[:, wide] = _projected(space, velocity, wide, count + int(phases.max() / _PHASE_PER_POINT))
    u_r, u_theta = values
    return u_r, u_theta


def _phases(space: Space, metric: Metric, wavenumber: int) -> NDArray:
    """How many radians each element spans of the shortest wave that reaches up to it."""
    xi, _ = space.mesh.origins
    _, widths = space.mesh.sizes
    stretch_xi, stretch_eta = metric.stretch
    # A wave fades with the height above the cell, in units of the distance along it per radian of η.
    heights = xi * (stretch_eta / stretch_xi).min(axis=1)
    surviving_wavenumbers = _FADED / np.maximum(heights, _FADED / wavenumber)
    return surviving_wavenumbers * widths


def _projected(space: Space, velocity: VelocityField, elements: NDArray, fine_count: int) -> NDArray:
    """(2, elements, points), from so many samples across each element in η."""
    mesh, nodes = space.mesh, space.element.line_rule.nodes
    fine_nodes, _ = unit_gauss(fine_count)
    # One tensor grid for all the elements lets a series be summed by products of matrices.
    rows = _Intervals.of(mesh.origins[0, elements], mesh.sizes[0, elements], nodes)
    columns = _Intervals.of(mesh.origins[1, elements], mesh.sizes[1, elements], fine_nodes)
    r, theta = mesh.geometry.to_space(rows.points.reshape(-1, 1), columns.points.reshape(1, -1))
    fine = np.reshape(velocity(r, theta), (2, *rows.points.shape, *columns.points.shape))

    projection = legendre_table(nodes, len(nodes) - 1) @ to_series(fine_count)[: len(nodes)]
    by_row_and_column = (fine @ projection.T).swapaxes(2, 3)
    return by_row_and_column[:, rows.of_element, columns.of_element].reshape(2, len(elements), -1)


class _Intervals(NamedTuple):
    """The `points` (intervals, nodes) of the distinct intervals of some elements, and each one's interval."""

    points: NDArray
    of_element: NDArray

    @classmethod
    def of(cls, starts: NDArray, lengths: NDArray, nodes: NDArray) -> "_Intervals":
        _, first, of_element = np.unique(starts + 1j * lengths, return_index=True, return_inverse=True)
        return cls(starts[first, None] + lengths[first, None] * nodes, of_element)
