"""Strokes given as a slip u(θ) on the cell, and their projection on Blake's modes."""

import logging
import math
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from femcilia.errors import InputError
from femcilia.limits import MAX_MODE
from femcilia.model.files import CaseFile
from femcilia.model.flows.blake import Blake, angular_modes
from femcilia.model.flows.slip_table import NOTICEABLE, read_slip
from femcilia.quadrature.gauss import gauss

_log = logging.getLogger(__name__)

_GAUSS_POINTS = 12
_PHASE_PER_PANEL = 6.0
"""Twelve Gauss points integrate six radians of a wave to rounding."""

_ROUNDING = 1e-12
"""Modes this much weaker than the whole slip are noise, and would hide a stroke's symmetry."""

_BAND_MODES = 192
_BAND_WAVES = 16
"""A band has at least _BAND_MODES modes, and enough of them to fit this many waves across it."""

_POWER_MODES = 2048
_POWER_WAVES = 100
"""Likewise for the sum of its power. The asymptotic form of the rest is then good to about 1e-8."""

_FEWEST_TABLE_MODES = 16
_TABLE_TAIL = 1e-7
"""The highest modes of a table are dropped while together they hold less than this of its rms slip."""


@dataclass(frozen=True, eq=False)
class _Band(Blake):
    kinks: tuple[float, float] = (0.0, math.pi)  # its edges
    peak: float = 1.0
    power: float = 1.0  # of the exact slip. The modes left out hold about 1e-4 of it, right at the edges

    def slip(self, theta: ArrayLike) -> NDArray:
        """The half sine wave itself, without the ripples of its series."""
        share = (np.asarray(theta) - self.kinks[0]) / (self.kinks[1] - self.kinks[0])
        return self.peak * np.sin(np.pi * share) * ((share > 0) & (share < 1))

    def scaled(self, factor: float) -> Self:
        return replace(super().scaled(factor), peak=factor * self.peak, power=factor**2 * self.power)


@lru_cache(maxsize=64)
def band_flow(start: float, end: float, swimming: bool) -> Blake:
    """Half a sine wave of slip between two angles in degrees, scaled so that the exact slip has unit power.

    The kinks at the edges make the power converge only as n⁻², while the uptake converges fast. So the power
    is summed far beyond the modes that are kept.
    """
    edges = np.radians([start, end])
    wavenumber = math.pi / (edges[1] - edges[0])
    summed = max(_POWER_MODES, round(2 * _POWER_WAVES * wavenumber))
    theta, weights = _quadrature(edges, summed)
    modes = _project(theta, weights, np.sin(wavenumber * (theta - edges[0])), summed)
    # A kink of slope s at θ adds s² sin θ / 2πn³ to the power of mode n, on average.
    tail = wavenumber**2 * np.sin(edges).sum() / (4 * math.pi * (summed + 1) ** 2)
    power = Blake(modes, swimming).power + tail
    last = min(max(_BAND_MODES, round(2 * _BAND_WAVES * wavenumber)), MAX_MODE)
    return _Band(
        {n: b / math.sqrt(power) for n, b in modes.items() if n <= last},
        swimming,
        (edges[0], edges[1]),
        power**-0.5,
    )


def measured_flow(file: CaseFile, swimming: bool) -> Blake:
    """The modes that a table resolves, of the cubic spline through its rows.

    A slip is odd about each pole, so the natural spline's end condition, u″ = 0, is exact.
    """
    from scipy.interpolate import CubicSpline

    angles, slip = read_slip(file)
    resolved = round(math.pi / float(np.median(np.diff(angles))))
    last = min(max(resolved, _FEWEST_TABLE_MODES), MAX_MODE)
    # Rows closer together than any mode can tell need no panel each.
    theta, weights = _quadrature(angles if len(angles) <= 4 * MAX_MODE else angles[[0, -1]], 4 * last)
    size = np.abs(slip).max()
    values = CubicSpline(angles, slip / size, bc_type="natural")(theta) if size else np.zeros_like(theta)
    if not values.any():
        raise InputError(f'{file.name}: the slip is zero everywhere. For no flow use kind = "none".')
    modes = _project(theta, weights, values, last)
    shares = np.array([b**2 * _norm(n) for n, b in modes.items()]) / (weights @ values**2)
    if (misfit := math.sqrt(max(1 - shares.sum(), 0))) > NOTICEABLE:
        _log.warning(
            f"{file.name}: the {last} modes used for this table miss its slip by {misfit:.1%} (rms). "
            "Smooth the data, or add rows where it changes fast."
        )
    tails = np.cumsum(shares[::-1])[::-1]
    kept = {n: b for (n, b), tail in zip(modes.items(), tails, strict=True) if tail > _TABLE_TAIL**2}
    return Blake(kept, swimming).scaled(size)


def _quadrature(breaks: NDArray, last: int) -> tuple[NDArray, NDArray]:
    """A rule for ∫ … sin θ dθ of modes up to `last` times a function that is smooth between the breaks."""
    panels = math.ceil((breaks[-1] - breaks[0]) * last / _PHASE_PER_PANEL)
    edges = np.union1d(breaks, np.linspace(breaks[0], breaks[-1], panels + 1))
    _, theta, weights = gauss(edges[:-1], edges[1:], _GAUSS_POINTS)
    return theta, weights * np.sin(theta)


def _norm(n: int) -> float:
    """∫ V_n² sin θ dθ."""
    return 8 / (n * (n + 1) * (2 * n + 1))


def _project(theta: NDArray, weights: NDArray, slip: NDArray, last: int) -> dict[int, float]:
    weighted = weights * slip
    modes = {n: float(weighted @ v) / _norm(n) for n, _, v in angular_modes(theta, last)}
    floor = _ROUNDING**2 * (weighted @ slip)
    return {n: b for n, b in modes.items() if b**2 * _norm(n) > floor}
