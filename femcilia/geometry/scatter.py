"""How far the scatter of an outline's points leaves its fitted curve in doubt.

The fit is linear in the points, so its series is uncertain by Σ n_k · deviations[k], where the n_k are
independent and have a standard deviation of 1.
"""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from femcilia.geometry.fitting import Fit, Graph, folded
from femcilia.geometry.outline import Outline, cosine_series

_NEGLIGIBLE = 1e-4  # of the cell's size: such noise changes the uptake by less than the default tolerance
_SAMPLED_TERMS = 8  # so many terms give the noise at their wavelengths to a quarter
_PLACING_TERMS = 2  # of the sine series: moving and turning the axis takes these away
_DROPPED_TERMS = 3  # after the last one that is fitted: the noise may hide them, and the later ones are small
_STEPS = 250  # along the meridian


def deviations(fit: Fit, is_whole: bool, axis_joins_ends: bool) -> NDArray:
    """Independent changes of the series, (changes, terms). There are none if the points are exact."""
    outline, points = fit.outline, fit.points
    graph = Graph.of(folded(points), outline.center, outline.focal)
    fitted_terms = len(outline.series)
    heights = graph.heights(outline)
    of_one_point = float(np.sqrt(heights @ heights / (len(points) - fitted_terms)))
    noise = _difference_of_sides(graph, heights, np.sign(points.imag)) if is_whole else 0.0
    if not fit.is_smooth:
        noise = max(noise, of_one_point, _next_terms(graph, heights, fitted_terms))
    if min(noise, of_one_point) < _NEGLIGIBLE * outline.size:
        return np.zeros((0, fitted_terms))

    distinct_points = len(np.unique(graph.v.round(9)))
    terms = max(fitted_terms, min(fitted_terms + _DROPPED_TERMS, 2 * distinct_points // 3))
    _, slope, _ = cosine_series(outline.series, graph.v)
    # The change of each term for a unit step of each point along the normal.
    response = np.linalg.pinv(graph.cosines(terms)) * np.hypot(1, slope)
    _, independent = np.linalg.qr(response.T)
    changes = noise * independent
    if not axis_joins_ends:
        return changes
    return np.vstack([changes, of_one_point * _moves_of_the_axis(outline, graph) @ response.T])


def _next_terms(graph: Graph, heights: NDArray, fitted_terms: int) -> float:
    """The noise of independent points that would leave as much in the terms after the fitted ones.

    Neighbours in a trace by hand, or on a pixel's step, err alike, so their errors average out more slowly.
    """
    basis, _ = np.linalg.qr(graph.cosines(fitted_terms + _SAMPLED_TERMS))
    return _root_mean_square((heights @ basis)[fitted_terms:])


def _difference_of_sides(graph: Graph, heights: NDArray, signs: NDArray) -> float:
    """Likewise for the terms in which the two sides differ. A wobble that they share is followed unseen."""
    orders = np.arange(1, _PLACING_TERMS + _SAMPLED_TERMS + 1)
    basis, _ = np.linalg.qr((signs * graph.stretch)[:, None] * np.sin(np.outer(graph.v, orders)))
    return _root_mean_square((heights @ basis)[_PLACING_TERMS:])


def _root_mean_square(values: NDArray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def _moves_of_the_axis(outline: Outline, graph: Graph) -> NDArray:
    """The step of each point along the normal, when the top or the bottom of the axis moves by 1."""
    x, tangent, _ = outline.curve(graph.v)
    top, bottom = outline.curve(np.array([0, np.pi]))[0].real
    share = (x.real - bottom) / (top - bottom)
    normal = -1j * tangent / np.abs(tangent)
    # A point moves with the axis, and turns about its other end.
    turn = x.imag / (top - bottom)
    moves = np.array([1j * share - turn, 1j * (1 - share) + turn])
    return (moves * normal.conj()).real


def changed(outline: Outline, change: NDArray) -> Outline:
    """With this added to its series."""
    series = np.pad(outline.series, (0, len(change) - len(outline.series))) + change
    return replace(outline, series=tuple(series.tolist()))


def area_between(outline: Outline, first: float, last: float) -> float:
    """Between two θ. It is rough and quick, and varies smoothly with the outline."""
    x, _, _ = outline.curve(np.linspace(0, np.pi, _STEPS + 1))
    steps = np.abs(np.diff(x))
    lengths = np.append(0, np.cumsum(steps))
    areas = np.append(0, np.cumsum(np.pi * (x.imag[1:] + x.imag[:-1]) * steps))
    start, end = np.interp([first, last], np.pi * lengths / lengths[-1], areas)
    return float(end - start)


def largest_step(change: NDArray) -> tuple[float, float]:
    """The most that a change adds to u, which is about a share of the cell's size, and to its slope."""
    u, slope, _ = cosine_series(change, np.linspace(0, np.pi, _STEPS + 1))
    return float(np.abs(u).max()), float(np.abs(slope).max())
