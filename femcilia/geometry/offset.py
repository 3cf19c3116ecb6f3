"""The surface of capture, at a fixed distance outside a cell: the centres of the spheres that touch it.

It is an `Outline` in the cell's own coordinates. Its series is the cosine transform of the exact surface.
"""

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from numpy.typing import ArrayLike, NDArray

from femcilia.errors import InputError
from femcilia.geometry.fitting import place
from femcilia.geometry.outline import Outline, cosine_fit, cosine_series

_V = np.linspace(0, np.pi, 4097)
_NEWTON_STEPS = 4
_CLOSE = 1e-8  # of the distance: the flow through the surface grows with its first or its second power
_MOST_TERMS = 1000  # only a surface that is nearly creased, over a dimple, needs more
_FADED, _FADING_POWER = 18, 12  # the k-th term then shrinks by exp(−_FADED·(k/_MOST_TERMS)^_FADING_POWER)


@dataclass(frozen=True)
class OffsetOutline(Outline):
    """It lies `distance` outside `core`. `misfit` is its mean distance from the exact surface."""

    core: Outline
    distance: float
    misfit: float

    @property
    def cell(self) -> Outline:
        return self.core

    @property
    def error(self) -> float:
        """The flow through the surface grows at most as the square of its distance from the cell."""
        return 2 * self.misfit / self.distance

    def shifted(self, dz: float) -> "OffsetOutline":
        core = self.core.shifted(dz)
        return replace(self, center=core.center, core=core)

    def at_share(self, theta: ArrayLike) -> NDArray:
        """The v that lies over the cell's point at the θ of strokes."""
        v = self.core.at_share(theta)
        if self.is_round:
            return v
        w, _ = _moved_out(self.core, self.distance, v)
        return np.where(np.isin(v, [0, np.pi]), v, w.imag)


@lru_cache(maxsize=32)
def offset_outline(cell: Outline, distance: float) -> OffsetOutline:
    """Refused unless a sphere of this radius can touch every point of the cell."""
    if cell.is_round:
        series, misfit = np.log([cell.size + distance]), 0.0
    else:
        _refuse_tight_dimple(cell, distance)
        series, misfit = _fitted_series(cell, distance)
    return OffsetOutline(cell.center, cell.focal, tuple(series.tolist()), cell, distance, misfit)


def _fitted_series(cell: Outline, distance: float) -> tuple[NDArray, float]:
    """With its misfit."""
    u = _graph(cell, distance)
    series = cosine_fit(u)
    if not any(cell.series[1::2]):
        series[1::2] = 0  # exact zeros keep a symmetric cell symmetric

    _, stretch, _ = cell.fold(u + 1j * _V)
    # Leaving out the terms from each one on moves the surface by no more than this.
    tails = np.abs(stretch).max() * np.cumsum(np.abs(series[::-1]))[::-1]
    kept = series[tails > _CLOSE * distance]
    if len(kept) > _MOST_TERMS:
        # A series that ends abruptly ripples all along the surface, and a mesh would have to follow that.
        shares = np.arange(_MOST_TERMS) / _MOST_TERMS
        kept = kept[:_MOST_TERMS] * np.exp(-_FADED * shares**_FADING_POWER)
    kept_u, _, _ = cosine_series(kept, _V)
    misfits = np.abs(stretch * (kept_u - u))
    return kept, float(misfits.mean())


def _curvature(tangent: NDArray, bend: NDArray) -> NDArray:
    """Of the meridian. It is negative in a dimple."""
    return (tangent.conj() * bend).imag / np.abs(tangent) ** 3


def _refuse_tight_dimple(cell: Outline, distance: float) -> None:
    x, tangent, bend = cell.samples
    curvature = _curvature(tangent, bend)
    tightest = curvature.argmin()
    if distance * curvature[tightest] <= -1:
        radius = -1 / curvature[tightest]
        raise InputError(
            f"a prey of {distance:.4g} cell radii does not fit into the cell's dimple {place(x[tightest])}, "
            f"whose radius is {radius:.4g}. Give a smaller prey, or make the dimple shallower."
        )


def _moved_out(cell: Outline, distance: float, v: NDArray) -> tuple[NDArray, NDArray]:
    """w of the points that lie over the cell's points at v, and its derivative."""
    x, tangent, bend = cell.curve(v)
    normal = -1j * tangent / np.abs(tangent)
    w = cell.unfold(x + distance * normal)
    _, stretch, _ = cell.fold(w)
    return w, tangent * (1 + distance * _curvature(tangent, bend)) / stretch


def _graph(cell: Outline, distance: float) -> NDArray:
    """The surface's u at equal steps of its own v. Newton's method finds the cell's v below each."""
    w, _ = _moved_out(cell, distance, _V)
    turns_back = np.diff(w.imag) <= 0
    if turns_back.any():
        x, _, _ = cell.curve(_V[turns_back.argmax()])
        raise InputError(
            f"a prey of {distance:.4g} cell radii cannot pass into the cell's fold {place(complex(x))}. "
            "Give a smaller prey, or make the fold wider."
        )
    v = np.interp(_V, w.imag, _V)
    for _ in range(_NEWTON_STEPS):
        w, slope = _moved_out(cell, distance, v)
        v = np.clip(v - (w.imag - _V) / slope.imag, 0, np.pi)
    return w.real
