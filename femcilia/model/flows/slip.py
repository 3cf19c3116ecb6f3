"""Strokes given as a slip u(θ) on the cell, and their projection on Blake's modes."""

import logging
import math
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.formats.data_file import DataFile
from femcilia.formats.tables import read_table
from femcilia.limits import MAX_AMPLITUDE, MAX_MODE
from femcilia.model.flows.blake import Blake, angular_modes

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

_FEWEST_ROWS = 3
_FEWEST_TABLE_MODES = 16
_TABLE_TAIL = 1e-7
"""The highest modes of a table are dropped while together they hold less than this of its rms slip."""

_NOTICEABLE = 0.01
"""A change to a measured slip of this relative size is worth telling."""

_POLE_SLACK = 1e-3
"""Degrees. An angle this close to a pole is the pole, rounded."""


@dataclass(frozen=True, eq=False)
class _Band(Blake):
    edges: tuple[float, ...] = ()

    @property
    def kinks(self) -> tuple[float, ...]:
        return self.edges

    @property
    def power(self) -> float:
        """That of the exact slip. The modes left out hold about 1e-4 of it, right at the band's edges."""
        return 1.0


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
    return _Band({n: b / math.sqrt(power) for n, b in modes.items() if n <= last}, swimming, tuple(edges))


def measured_flow(file: DataFile, swimming: bool) -> Blake:
    """The modes that a table resolves, of the cubic spline through its rows.

    A slip is odd about each pole, so the natural spline's end condition, u″ = 0, is exact.
    """
    from scipy.interpolate import CubicSpline

    angles, slip = _read_slip(file)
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
    if (misfit := math.sqrt(max(1 - shares.sum(), 0))) > _NOTICEABLE:
        _log.warning(
            f"{file.name}: the {last} modes used for this table miss its slip by {misfit:.1%} (rms). "
            "Smooth the data, or add rows where it changes fast."
        )
    tails = np.cumsum(shares[::-1])[::-1]
    kept = {n: b for (n, b), tail in zip(modes.items(), tails, strict=True) if tail > _TABLE_TAIL**2}
    return Blake(kept, swimming).scaled(size)


def _read_slip(file: DataFile) -> tuple[NDArray, NDArray]:
    """Rising angles in radians from pole to pole, and the slip at them."""
    table = read_table(file, [("theta", "u")])
    degrees, slip = table.columns["theta"], table.columns["u"]
    if table.units.get("theta", "").lower().startswith("rad"):
        degrees = np.degrees(degrees)
    if "/" in (unit := table.units.get("u", "")):
        _log.warning(f'{file.name}: the unit "{unit}" is not applied: u is read in multiples of the speed U.')
    degrees = np.where(
        abs(degrees) < _POLE_SLACK, 0, np.where(abs(degrees - 180) < _POLE_SLACK, 180, degrees)
    )
    for wrong, cause in (
        ((degrees < 0) | (degrees > 180), "theta is not between 0 and 180. Give degrees from +z."),
        (abs(slip) > MAX_AMPLITUDE, f"u is beyond the limit of {MAX_AMPLITUDE:g}. Give it in units of U."),
    ):
        if wrong.any():
            raise InputError(f"{file.name}: line {table.lines[wrong.argmax()]}: {cause}")
    angles, first, inverse = np.unique(np.radians(degrees), return_index=True, return_inverse=True)
    if (clash := slip != slip[first][inverse]).any():
        row = clash.argmax()
        raise InputError(
            f"{file.name}: lines {table.lines[first[inverse[row]]]} and {table.lines[row]} give different u "
            f"at theta = {degrees[row]:g}. Keep one of them."
        )
    if len(angles) < _FEWEST_ROWS:
        raise InputError(f"{file.name}: a slip needs at least {_FEWEST_ROWS} different angles. Add rows.")
    if degrees.max() <= 2 * math.pi + _POLE_SLACK:
        raise InputError(
            f"{file.name}: theta ends at {degrees.max():g}, which looks like radians. "
            'Give degrees, or name the column "theta (rad)".'
        )
    return _closed_at_poles(file.name, angles, slip[first])


def _closed_at_poles(name: str, angles: NDArray, slip: NDArray) -> tuple[NDArray, NDArray]:
    """The rows with u = 0 at the poles, and between a pole and an end row where the slip has stopped."""
    step, small = float(np.diff(angles).max()), _NOTICEABLE * np.abs(slip).max()
    padding = []
    for pole, angle, value in ((0.0, angles[0], slip[0]), (math.pi, angles[-1], slip[-1])):
        gaps = max(round(abs(pole - angle) / step), 1)
        if abs(value) > small and gaps > 2:
            raise InputError(
                f"{name}: the table stops at theta = {math.degrees(angle):g} with u = {value:g}, so the slip "
                f"from there to {math.degrees(pole):g} is unknown. "
                "Add rows, with u = 0 where there are no cilia."
            )
        if abs(value) > small and angle == pole:
            _log.warning(
                f"{name}: u = {value:g} at theta = {math.degrees(pole):g} is taken as 0, "
                "since an axisymmetric slip vanishes at the poles."
            )
        count = 1 if abs(value) > small else min(gaps, MAX_MODE)
        padding.append(np.linspace(pole, angle, count, endpoint=False))
    inner = (angles > 0) & (angles < math.pi)
    north, south = padding[0], padding[1][::-1]
    return np.concatenate([north, angles[inner], south]), np.pad(slip[inner], (len(north), len(south)))


def _quadrature(breaks: NDArray, last: int) -> tuple[NDArray, NDArray]:
    """A rule for ∫ … sin θ dθ of modes up to `last` times a function that is smooth between the breaks."""
    panels = math.ceil((breaks[-1] - breaks[0]) * last / _PHASE_PER_PANEL)
    edges = np.union1d(breaks, np.linspace(breaks[0], breaks[-1], panels + 1))
    nodes, weights = np.polynomial.legendre.leggauss(_GAUSS_POINTS)
    half = np.diff(edges)[:, None] / 2
    theta = (edges[:-1, None] + half * (nodes + 1)).ravel()
    return theta, (half * weights).ravel() * np.sin(theta)


def _norm(n: int) -> float:
    """∫ V_n² sin θ dθ."""
    return 8 / (n * (n + 1) * (2 * n + 1))


def _project(theta: NDArray, weights: NDArray, slip: NDArray, last: int) -> dict[int, float]:
    weighted = weights * slip
    modes = {n: float(weighted @ v) / _norm(n) for n, _, v in angular_modes(theta, last)}
    floor = _ROUNDING**2 * (weighted @ slip)
    return {n: b for n, b in modes.items() if b**2 * _norm(n) > floor}
