"""A smooth outline through a meridian's points, which may be exact or traced from a picture."""

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.geometry.outline import Outline, cosine_series, elliptic

_MOST_TERMS, _TERMS_PER_POINT = 160, 0.6
# A further term must lower the error by this share. The steps of a pixel trace yield more slowly than that.
_LEAST_GAIN = 0.04
_EXACT = 2e-11  # of the cell's size: no closer fit is sought
_MOST_MISFIT = 0.08  # of the cell's size
# Along the meridian, for the choice of coordinates: too far apart for noise to turn them back.
_COARSE_POINTS = 48
# The foci stay within this share of the way to the surface, in e^u.
_DEEPEST_FOCUS = 0.95
_TURNED_BACK = 1e3
_WIDEST_CHOICE = 2.0  # in sizes of the cell, and their squares: beyond it the center or a focus lies outside
_MOST_BACKTRACK = 0.02  # in v: more is no noise


def fit_outline(meridian: NDArray, points: NDArray) -> tuple[Outline, float]:
    """The outline, and the largest distance of a point from it. Both arguments hold z + iρ.

    `meridian` runs from the top pole to the bottom one, and `points` are all that are to be fitted.
    """
    center, focal = _coordinates(meridian)
    v = elliptic(meridian, center, focal).imag
    if (back := np.maximum.accumulate(v) - v).max() > _MOST_BACKTRACK:
        raise InputError(
            f"it overhangs {place(meridian[back.argmax()])}, where its surface is hidden from the middle of "
            "the cell. Fill in the fold, or make it shallower."
        )
    w = elliptic(points, center, focal)
    weights = np.abs(np.exp(w) - focal * np.exp(-w))
    series = _smoothest_series(w.imag, w.real, weights / weights.mean())
    # Exact zeros keep a symmetric cell symmetric.
    series = np.where(np.abs(series) < _EXACT, 0, series)
    outline = Outline(center if abs(center) > _EXACT else 0.0, focal, tuple(series.tolist()))
    u, slope, _ = cosine_series(series, w.imag)
    distances = np.abs(u - w.real) * weights / np.hypot(1, slope)
    inside = np.exp(2 * outline.graph(np.linspace(0, np.pi, 512))[0].real).min() <= abs(focal)
    if inside or distances.max() > _MOST_MISFIT * min(outline.size, np.abs(np.diff(meridian)).sum()):
        raise InputError(
            f"no smooth curve follows it {place(points[distances.argmax()])}, where the best one is "
            f"{distances.max():.2g} away. Correct that point, round the corner, or add points there."
        )
    return outline, float(distances.max())


def place(x: complex) -> str:
    return f"near (rho, z) = ({x.imag:.4g}, {x.real:.4g})"


def _coordinates(meridian: NDArray) -> tuple[float, float]:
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
        shallow = max(np.sqrt(abs(focal)) / np.exp(w.real.min()) - _DEEPEST_FOCUS, 0)
        short = (
            np.maximum(1e-2 * np.abs(step) - step.imag, 0).sum() + abs(np.ptp(w.imag) - np.pi) / _TURNED_BACK
        )
        slopes = step.real**2 / np.maximum(step.imag, 1e-2 * np.abs(step))
        return float(slopes.sum() + _TURNED_BACK * (shallow + short))

    starts = [np.array([shift, share * focal / size**2]) for shift in (0, -0.3, 0.3) for share in (1, 0.6, 0)]
    start = min(starts, key=steepness)
    if steepness(start) > _EXACT:
        simplex = start + 0.05 * np.array([[0, 0], [1, 0], [0, 1]])
        options = {"initial_simplex": simplex, "xatol": 1e-4, "fatol": np.inf}
        bounds = [(-_WIDEST_CHOICE, _WIDEST_CHOICE)] * 2
        start = minimize(steepness, start, method="Nelder-Mead", bounds=bounds, options=options).x
        symmetric = np.abs(meridian + meridian[::-1].conj() - 2 * middle).max() < _EXACT * size
        start[0] *= not symmetric
    return float(middle + size * start[0]), float(size**2 * start[1])


def _smoothest_series(v: NDArray, u: NDArray, weights: NDArray) -> NDArray:
    """By least squares, with the number of terms that best predicts each point from the others."""
    count = max(1, min(int(_TERMS_PER_POINT * len(np.unique(v.round(9)))), _MOST_TERMS))
    basis, triangle = np.linalg.qr(weights[:, None] * np.cos(np.outer(v, np.arange(count))))
    parts = basis.T @ (weights * u)
    residuals = (weights * u)[:, None] - np.cumsum(basis * parts, axis=1)
    left_out = residuals / np.maximum(1 - np.cumsum(basis**2, axis=1), 1e-12)
    errors = np.sqrt((left_out**2).mean(axis=0)) + _EXACT
    terms = 1 + int((np.log(errors) + _LEAST_GAIN * np.arange(count)).argmin())
    return np.linalg.solve(triangle[:terms, :terms], parts[:terms])
