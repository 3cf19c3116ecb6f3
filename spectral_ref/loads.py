"""Patches or sources, tested with the basis of each azimuthal order."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from spectral_ref.legendre import legendre
from spectral_ref.patches import Patch, WeightedPoints, _batches, _Round
from spectral_ref.problem import Problem
from spectral_ref.radial import RadialBasis


def shape_loads(
    shapes: Sequence[Patch], problem: Problem, basis: RadialBasis, modes: int, highest: int
) -> Iterator[NDArray]:
    """For each order up to `highest`, the load (radial functions, modes, starts) that `Galerkin` takes."""
    orders = []
    for patch in shapes:
        if isinstance(patch, WeightedPoints) and (highest or problem.outline):
            orders.append(_of_points(patch, problem, basis, modes, highest))
        elif isinstance(patch, _Round) and highest:
            orders.append(_of_round(patch, basis, modes, highest))
        else:
            orders.append(iter([basis.patch_load([patch], modes)]))
    for order in range(highest + 1):
        load = sum(map(next, orders), np.zeros((basis.size, modes - order)))
        yield 2 * np.dstack([load.real, -load.imag]) if order else load.real[..., None] * problem.starts[2]


def _of_round(patch: _Round, basis: RadialBasis, modes: int, highest: int) -> Iterator[NDArray]:
    """By the addition theorem, from the same patch on the axis."""
    on_axis = basis.patch_load([replace(patch, center=(0.0, 0.0, patch.distance))], modes)
    azimuth = math.atan2(patch.center[1], patch.center[0])
    for order in range(highest + 1):
        yield on_axis[:, order:] * legendre(patch.polar_angle, modes, order) * np.exp(-1j * order * azimuth)


def _of_points(
    patch: WeightedPoints, problem: Problem, basis: RadialBasis, modes: int, highest: int
) -> Iterator[NDArray]:
    mapping, radii = problem._mapping, np.exp(basis.edges)
    if problem.outline:
        # Spheres as dense as the grid is away from the cell, where the test functions are its wide elements'.
        last = problem.radius or abs(mapping.center) + mapping.farthest * radii[-1]
        radii = mapping.nearest * np.exp(np.append(0, basis.edges[np.append(np.diff(basis.edges), 1) > 0.1]))
        radii = np.unique(np.append(radii[radii < last], last))
    boxes = patch._boxes(radii, basis.degree, modes)
    if highest:
        assert patch.harmonics is not None
        r, theta, weights_of = patch.harmonics(*boxes, highest)
    else:
        r, theta, mean = patch.rule(*boxes)
    nominal, v = mapping.locate(r, theta)
    for order in range(highest + 1):
        weights = weights_of(order) if highest else mean
        load = np.zeros((basis.size, modes - order), weights.dtype)
        for batch in _batches(len(r), modes):
            # A rule that is cut off at the cell may have points on it, and just within.
            radial = basis.at(np.maximum(nominal[batch], 1))
            load += radial.T @ (weights[batch, None] * legendre(v[batch], modes, order))
        yield load * (2 * np.arange(order, modes) + 1) / (4 * np.pi)
