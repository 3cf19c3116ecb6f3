"""A cell's file, read, placed and fitted."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError, errors_at
from femcilia.formats.trace_file import Trace, read_trace
from femcilia.geometry import Outline
from femcilia.geometry.fitting import Fit, fit_outline
from femcilia.geometry.scatter import deviations
from femcilia.limits import MAX_CELL_SIZE, MAX_VERTICES, MIN_CELL_SIZE
from femcilia.model.file_units import length_factors
from femcilia.model.files import CaseFile
from femcilia.model.tracing import paths
from femcilia.model.tracing.frame import DIRECTIONS, Frame
from femcilia.model.tracing.placing import FEWEST_POINTS, Placed, place_outline
from femcilia.model.tracing.unplaced import as_it_stands

_log = logging.getLogger(__name__)

_FLAT = 1e-3  # of the extent: an outline that is narrower is a line
_LIKELY_PIXELS = 5  # cell radii: an outline of this size without a scale is in some other unit


@dataclass(frozen=True, eq=False)
class TracedCell:
    """`outline` and `points`, which are all the file's as z + iρ, are in `frame`."""

    frame: Frame
    outline: Outline
    points: NDArray
    _placed: Placed
    _fit: Fit

    @property
    def misfit(self) -> float:
        return self._fit.misfit

    @property
    def is_whole(self) -> bool:
        return self._placed.is_whole

    @cached_property
    def deviations(self) -> NDArray:
        """Independent changes of the outline's series that the points' scatter allows, (changes, terms)."""
        return deviations(self._fit, self.is_whole, self._placed.axis_joins_ends)

    @property
    def _notices(self) -> list[str]:
        return [self._placed.notice or self._of_misfit, self._of_gap]

    @property
    def _of_gap(self) -> str:
        if self._fit.gap is None:
            return ""
        return (
            f"it has too few points {self._placed.frame.place(self._fit.gap)} to show its curve, so the "
            "cell's shape there is a guess, which outline_error leaves out. Add points, or check the fitted "
            "cell, which `femcilia mesh` draws."
        )

    @property
    def _of_misfit(self) -> str:
        if self._fit.missed is None:
            return ""
        cure = "Round that feature, or give more points on it."
        if self.is_whole:
            cure += " If only one side has it, the two are averaged."
        return (
            f"the fitted cell misses the outline by {self.misfit:.2g} cell radii "
            f"{self._placed.frame.place(self._fit.missed)}, which is more than its points scatter. The "
            f"results are for the fitted cell, which `femcilia mesh` draws. {cure}"
        )


def trace_cell(
    file: CaseFile,
    up: str | None,
    scale: float | None,
    columns: Mapping[str, int | str] | None,
    pick: int | str | None,
) -> TracedCell:
    """The arguments are the keys of [cell]."""
    trace = read_trace(file, is_placed=up is not None, columns=columns, pick=pick)
    frame = Frame(
        trace.names, _factors(file, trace, scale), trace.is_picture, direction=DIRECTIONS[up or "y"]
    )
    with errors_at(file.name):
        traced = _fitted(frame.to_cell(trace.x, trace.y).tobytes(), frame, up is not None)
    for notice in filter(None, [_of_coordinates(trace, up), _of_size(traced, up, scale), *traced._notices]):
        _log.warning(f"{file.name}: {notice}")
    return traced


def _factors(file: CaseFile, trace: Trace, scale: float | None) -> tuple[float, float]:
    """A scale is a pixel's width. Its height keeps the proportion that the file states."""
    width, height = trace.pixel
    if scale is not None:
        return float(scale), float(scale) * height / width
    of_x, of_y = length_factors(file, trace.units, None)
    return of_x * width, of_y * height


def _of_coordinates(trace: Trace, up: str | None) -> str:
    if up is None and trace.names == ("x", "y"):
        return (
            "x is read as rho and y as z, as they stand, so the cell's top is where y is largest. Give up to "
            'have the outline placed: up = "-y" if its top is that of a picture, whose y runs downwards.'
        )
    if up in ("x", "-x") and trace.names[1] == "z":
        return f'up = "{up}" is read as along {trace.names[0]}. For z, give up = "y".'
    return ""


def _of_size(traced: TracedCell, up: str | None, scale: float | None) -> str:
    radius = (3 * traced.outline.volume / (4 * np.pi)) ** (1 / 3)
    if up is None or scale is not None or traced.frame.factors != (1, 1) or radius < _LIKELY_PIXELS:
        return ""
    return (
        f"without a scale the cell is as large as a sphere of {radius:.3g} cell radii. Give the size of one "
        f"unit of the file: scale = {1 / radius:.4g} gives it the unit sphere's volume."
    )


@lru_cache(maxsize=8)  # a study builds its case hundreds of times
def _fitted(coordinates: bytes, frame: Frame, is_placed: bool) -> TracedCell:
    points = np.frombuffer(coordinates, complex)
    _check_points(points)
    if is_placed:
        placed = place_outline(paths.distinct(points), frame)
        fit = _fit(placed)
    else:
        try:
            placed = as_it_stands(points, frame, is_noisy=False)
            fit = _fit(placed)
        except InputError:
            # Noise may have been the cause. If it was not, this names the true one.
            placed = as_it_stands(points, frame, is_noisy=True)
            fit = _fit(placed)
    centre = fit.outline.centroid if is_placed else 0.0
    own_frame = placed.frame.moved(centre)
    in_own_frame = own_frame.to_cell(*frame.to_file(points))
    return TracedCell(own_frame, fit.outline.shifted(-centre), in_own_frame, placed, fit)


def _check_points(points: NDArray) -> None:
    if len(points) > MAX_VERTICES:
        raise InputError(
            f"it has {len(points):,} points, and the limit is {MAX_VERTICES:,}. Thin the outline."
        )
    if np.abs(points).max() > MAX_CELL_SIZE**5:
        raise _wrong_size(np.abs(points).max())
    if len(paths.distinct(points)) < FEWEST_POINTS:
        raise InputError(f"an outline needs at least {FEWEST_POINTS} different points. Add more.")
    centred = points - points.mean()
    length, width = np.linalg.svd([centred.real, centred.imag], compute_uv=False)
    if width < _FLAT * length:
        raise InputError("its points lie on one line. Check that the columns are the outline's coordinates.")


def _fit(placed: Placed) -> Fit:
    guide = placed.meridian.guide
    size = np.abs(guide - guide.real.mean()).max()
    if not MIN_CELL_SIZE <= size <= MAX_CELL_SIZE:
        raise _wrong_size(size)
    return fit_outline(placed.meridian, placed.frame.place)


def _wrong_size(size: float) -> InputError:
    return InputError(
        f"the cell would reach {size:.3g} cell radii from its middle, which is not between "
        f"{MIN_CELL_SIZE:g} and {MAX_CELL_SIZE:g}. Give scale, the size of one unit of the file."
    )
