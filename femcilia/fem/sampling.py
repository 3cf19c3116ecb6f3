"""The velocity at a space's quadrature points, without the aliases of waves that they cannot follow."""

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
    u, mesh, nodes = velocity(metric.r, metric.theta), space.mesh, space.element.line_rule[0]
    count = len(nodes)
    if wavenumber <= count or not mesh.is_grid:
        return u
    # A wave fades with the height above the cell, in units of the distance along it per radian of η.
    heights = mesh.origins[0] * (metric.stretch[1] / metric.stretch[0]).min(axis=1)
    surviving = _FADED / np.maximum(heights, _FADED / wavenumber)
    phases = surviving * mesh.jacobians[:, 1, 1]
    if not len(wide := np.flatnonzero(phases > count)):
        return u
    finer = count + int(phases.max() / _PHASE_PER_POINT)
    # One tensor grid for all those elements lets a series be summed by products of matrices.
    axes = []
    for axis, shares in enumerate((nodes, unit_gauss(finer)[0])):
        starts, first, which = np.unique(mesh.origins[axis, wide], return_index=True, return_inverse=True)
        axes.append((starts[:, None] + mesh.jacobians[wide[first], axis, axis, None] * shares, which))
    (xi, row), (eta, column) = axes
    fine = np.array(velocity(*mesh.geometry.to_space(xi.reshape(-1, 1), eta.reshape(1, -1))))
    projection = legendre_table(nodes, count - 1) @ to_series(finer)[:count]
    projected = fine.reshape(2, len(xi), count, len(eta), finer) @ projection.T
    values = np.array(u)
    values[:, wide] = projected.transpose(0, 1, 3, 2, 4)[:, row, column].reshape(2, len(wide), -1)
    return values[0], values[1]
