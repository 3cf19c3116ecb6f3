"""The elliptic coordinates in which a meridian is the flattest graph, and so needs the fewest terms."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.geometry.outline import elliptic

# Along the meridian, for the choice of coordinates: too far apart for noise to turn them back.
_COARSE_POINTS = 48
_FORBIDDEN = 1e3  # the weight of what the coordinates must not do
_WIDEST_CHOICE = 2.0  # in sizes of the cell, and their squares: beyond it the center or a focus lies outside
_ROUNDING = 2e-11  # a spheroid is this flat, and a symmetric cell this symmetric


class Search(NamedTuple):
    """What the choice of coordinates asks for."""

    deepest_focus: float
    """The foci stay within this share of the way to the surface, in e^u."""
    least_advance: float
    """In v, over a step's length. A steeper step counts as this steep."""
    turned_back: float
    """The weight of such steps."""
    short_of_the_poles: float
    """The weight of the range of v that the points leave out."""


STRICT = Search(deepest_focus=0.95, least_advance=1e-2, turned_back=_FORBIDDEN, short_of_the_poles=1)
# Noise can take a point past a deep focus, and turn a step back in any sensible coordinates.
LENIENT = Search(deepest_focus=0.85, least_advance=0.2, turned_back=0, short_of_the_poles=10)


def flattest_coordinates(meridian: NDArray, search: Search) -> tuple[float, float]:
    """The center and focal parameter that make the meridian the flattest graph: the least ∫ u′² dv."""
    from scipy.optimize import minimize

    length = np.append(0, np.cumsum(np.abs(np.diff(meridian))))
    marks = np.linspace(0, length[-1], _COARSE_POINTS)
    coarse = meridian[np.unique(np.abs(length[:, None] - marks).argmin(axis=0))]
    middle, axial = (coarse[0] + coarse[-1]).real / 2, (coarse[0] - coarse[-1]).real / 2
    focal, size = (axial**2 - coarse.imag.max() ** 2) / 4, length[-1] / np.pi

    def steepness(choice: NDArray) -> float:
        center, focal = middle + size * choice[0], size**2 * choice[1]
        w = elliptic(coarse, center, focal)
        step = np.diff(w)
        shallow = max(np.sqrt(abs(focal)) / np.exp(w.real.min()) - search.deepest_focus, 0)
        least = search.least_advance * np.abs(step) + 1e-300
        slopes = step.real**2 / np.maximum(step.imag, least)
        turned_back = search.turned_back * np.maximum(least - step.imag, 0).sum()
        short = search.short_of_the_poles * abs(np.ptp(w.imag) - np.pi)
        return float(slopes.sum() + _FORBIDDEN * shallow + turned_back + short)

    starts = [np.array([shift, share * focal / size**2]) for shift in (0, -0.3, 0.3) for share in (1, 0.6, 0)]
    start = min(starts, key=steepness).clip(-_WIDEST_CHOICE, _WIDEST_CHOICE)
    if steepness(start) > _ROUNDING:
        simplex = start + 0.05 * np.array([[0, 0], [1, 0], [0, 1]])
        options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": np.inf}
        bounds = [(-_WIDEST_CHOICE, _WIDEST_CHOICE)] * 2
        start = minimize(steepness, start, method="Nelder-Mead", bounds=bounds, options=options).x
        symmetric = np.abs(meridian + meridian[::-1].conj() - 2 * middle).max() < _ROUNDING * size
        start[0] *= not symmetric
    return float(middle + size * start[0]), float(size**2 * start[1])
