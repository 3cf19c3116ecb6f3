"""A smooth outline through a meridian's points, which may be exact or traced from a picture."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.geometry.coordinates import LENIENT, STRICT, Search, flattest_coordinates
from femcilia.geometry.outline import Outline, cosine_series, elliptic
from femcilia.geometry.polygon_course import course_of

_MOST_TERMS, _TERMS_PER_POINT = 160, 0.6
# A further term must lower the error by this share. The steps of a pixel trace yield more slowly than that.
_LEAST_GAIN = 0.04
# Terms that hide in the noise still add up at a pointed pole. With 30 points, these halve a mouth's bias.
# An outline that is accepted without allowing for its noise gets none, so that it keeps its released fit.
_SPARE_TERMS = 2
_EXACT = 2e-11  # of the cell's size: no closer fit is sought
_MOST_MISFIT = 0.08  # of the cell's size
_TIP_ALLOWANCE = 2  # times the noise's own reach: smoothing it also blunts a pointed tip
_MOST_BACKTRACK = 0.02  # in v, besides what the points' noise explains
_MOST_STRAY = 0.5  # of the cell's size: no curve that its points hold lies so far from them all
_LONG_EDGE = 3  # times the usual one
_MOST_BULGE, _MOST_DENT = 0.12, 0.02  # of an edge's length. The first is that of an arc of 55°
_MOST_SWELLING = 0.09  # of the volume that the polygon shows, which a dozen points leave in doubt by so much
NOISE_REACH = 4  # standard deviations: noise takes hardly one point in 10,000 farther

# Telling detail from noise.
_RUN = 7  # points: so many of a dense, exact table lie on a polynomial of degree 5
_FEWEST_RUNS = 20  # a shorter table cannot be told from a noisy one
_TYPICAL = 0.75  # this quantile overlooks a few features, but not the steps of a pixel trace
_EXACT_SCATTER = 5e-7  # of the cell's size: that of a table with six decimals
_ROUNDED_SCATTER = 5e-5  # likewise with four, which a trace that was smoothed can match
_MOST_WOBBLE = 3e-3  # of the cell's size: a trace that was smoothed as finely still wobbles by up to this
_BEYOND_NOISE = 12  # times the typical distance: the worst of 20,000 noisy points lies at about 6
_FOLLOWED = 1e-4  # of the cell's size: such a misfit changes the uptake by less than the default tolerance

# Following detail.
_MOST_TERMS_FOR_DETAIL = 400  # enough for most bends up to the next limit
_MOST_CURVATURE = 100  # over the cell's size: round a tighter bend the Stokes flow errs by over 1e-4
_CLOSE = 5e-5  # of the cell's size: each further digit slows every solve
_WITHIN_SCATTER = 5  # times the scatter: a closer fit would follow the noise
_GAIN_OF_DOUBLING = 5  # twice the terms gain a factor of 2 at a corner, and of 4 where the curvature jumps


class Meridian(NamedTuple):
    """What is known of a cell's meridian. All points are z + iρ, with ρ < 0 on a whole outline's far side."""

    points: NDArray
    """All that are to be fitted."""
    side: NDArray
    """Those of one side, in any order."""
    guide: NDArray
    """Enough of that side to show its course, from the top pole to the bottom one."""
    noise: float = 0.0
    """The standard deviation by which the points may miss the cell, and still be accepted."""
    side_difference: float = 0.0
    """The most by which a whole outline's sides differ. Their average misses each by half of it."""


class Fit(NamedTuple):
    outline: Outline
    points: NDArray
    """Those that were fitted."""
    misfit: float
    """The largest distance of a point from the outline."""
    missed: complex | None
    """That point, if noise does not explain its distance."""
    is_smooth: bool
    """Whether one side's points have no noise, so that any misfit of theirs is the curve's own."""
    gap: complex | None = None
    """Where the points are too few to hold the curve, if they are."""


class Graph(NamedTuple):
    """Points in the outline's coordinates."""

    v: NDArray
    u: NDArray
    stretch: NDArray
    """The length of a unit step in u or v."""

    @classmethod
    def of(cls, points: NDArray, center: float, focal: float) -> "Graph":
        w = elliptic(points, center, focal)
        return cls(w.imag, w.real, np.abs(np.exp(w) - focal * np.exp(-w)))

    def heights(self, outline: Outline) -> NDArray:
        """The distances from the outline, which are negative inside it."""
        u, slope, _ = cosine_series(outline.series, self.v)
        return (self.u - u) * self.stretch / np.hypot(1, slope)

    def distances(self, outline: Outline) -> NDArray:
        return np.abs(self.heights(outline))

    def cosines(self, count: int) -> NDArray:
        """How far a unit of each term of the series moves the curve at each point, (points, terms)."""
        return self.stretch[:, None] * np.cos(np.outer(self.v, np.arange(count)))


def fit_outline(meridian: Meridian, locate: Callable[[complex], str]) -> Fit:
    """Smooth the points' noise, and follow whatever stands out from it. `locate` words a point's position."""
    # A curve that its points do not hold can overflow, before it is refused.
    with np.errstate(all="ignore"):
        fit = _strict_or_lenient_fit(meridian, locate)
        is_exact = fit.misfit < _FOLLOWED * fit.outline.size
        return fit if is_exact else _held_to_the_polygon(fit, meridian, locate)


def _held_to_the_polygon(fit: Fit, meridian: Meridian, locate: Callable[[complex], str]) -> Fit:
    """Few points allow few terms, and the curve may then swell or shrink between them."""
    course = course_of(meridian.points, fit.outline)
    if abs(fit.outline.volume / course.volume - 1) < _MOST_SWELLING:
        return fit
    points = course.side if course.is_half else course.loop
    along_course = meridian._replace(points=points, side=course.side, guide=course.side)
    try:
        outline = _strict_or_lenient_fit(along_course, locate).outline
    except InputError:
        return fit._replace(gap=course.gap)
    distances = Graph.of(folded(meridian.points), outline.center, outline.focal).distances(outline)
    return Fit(outline, points, float(distances.max()), missed=None, is_smooth=False, gap=course.gap)


def _strict_or_lenient_fit(meridian: Meridian, locate: Callable[[complex], str]) -> Fit:
    try:
        return _fit(meridian, STRICT, locate)
    except InputError:
        if not meridian.noise:
            raise
    return _fit(meridian, LENIENT, locate)


def _fit(meridian: Meridian, search: Search, locate: Callable[[complex], str]) -> Fit:
    guide = folded(meridian.guide)
    center, focal = flattest_coordinates(guide if search is STRICT else _from_pole_to_pole(guide), search)
    leeway = NOISE_REACH * meridian.noise
    course = Graph.of(guide, center, focal)
    backtrack = np.maximum.accumulate(course.v) - course.v - leeway / course.stretch.clip(_EXACT)
    if backtrack.max() > _MOST_BACKTRACK:
        raise InputError(
            f"it overhangs {locate(meridian.guide[backtrack.argmax()])}, where its surface is hidden from "
            "the middle of the cell. Fill in the fold, or make it shallower."
        )
    graph = Graph.of(folded(meridian.points), center, focal)
    outline = _outline(center, focal, _smoothest_series(graph, _SPARE_TERMS if meridian.noise else 0))
    if meridian.noise and len(bridges := _bridges(outline, guide, leeway)):
        meridian = meridian._replace(points=np.append(meridian.points, bridges))
        graph = Graph.of(folded(meridian.points), center, focal)
        outline = _outline(center, focal, _smoothest_series(graph, _SPARE_TERMS))
    size, scatter = outline.size, _scatter(Graph.of(folded(meridian.side), center, focal))
    distances = graph.distances(outline)
    if _exceeds_noise(distances, scatter, size) and _is_local(distances):
        aim = max(_CLOSE * size, _WITHIN_SCATTER * scatter)
        outline = _with_detail(outline, graph, aim)
        distances = graph.distances(outline)
    _refuse_straying(outline, meridian.guide, leeway, locate)
    misfit, farthest = float(distances.max()), complex(meridian.points[distances.argmax()])
    allowed = _MOST_MISFIT * min(outline.size, np.abs(np.diff(guide)).sum())
    allowed += _TIP_ALLOWANCE * leeway + meridian.side_difference / 2
    if misfit > allowed or not _encloses_foci(outline):
        raise InputError(
            f"no smooth curve follows it {locate(farthest)}, where the best one is {misfit:.2g} cell radii "
            "away. Correct that point, round the corner, or add points there."
        )
    has_no_scatter = scatter < _EXACT_SCATTER * size
    looks_exact = has_no_scatter and misfit > _MOST_WOBBLE * size
    is_missed = _exceeds_noise(distances, scatter, size) and (looks_exact or _is_local(distances))
    is_smooth = has_no_scatter or (scatter < _ROUNDED_SCATTER * size and _is_local(distances))
    return Fit(outline, meridian.points, misfit, farthest if is_missed else None, is_smooth)


def _bridges(outline: Outline, guide: NDArray, leeway: float) -> NDArray:
    """Points on those long edges that the curve does not keep to. A polygon needs none on a straight side."""
    steps = np.diff(guide)
    usual = np.median(np.abs(steps))
    bridges = []
    for start, step in zip(guide, steps, strict=False):
        if abs(step) > _LONG_EDGE * usual:
            between = start + step * np.linspace(0, 1, round(abs(step) / usual) + 1)[1:-1]
            bulges = outline.size * -outline.height(between)
            allowed = abs(step) * np.where(bulges > 0, _MOST_BULGE, _MOST_DENT) + leeway
            if not (np.abs(bulges) < allowed).all():
                bridges += list(between)
    return np.array(bridges)


def _from_pole_to_pole(guide: NDArray) -> NDArray:
    return np.concatenate([guide[:1].real, guide, guide[-1:].real])


def _encloses_foci(outline: Outline) -> bool:
    return bool(np.exp(2 * outline.graph(np.linspace(0, np.pi, 512))[0].real).min() > abs(outline.focal))


def place(x: complex) -> str:
    return f"near (rho, z) = ({x.imag:.4g}, {x.real:.4g})"


def folded(points: NDArray) -> NDArray:
    """Mirrored onto the side ρ ≥ 0."""
    return points.real + 1j * np.abs(points.imag)


def _refuse_straying(
    outline: Outline, guide: NDArray, leeway: float, locate: Callable[[complex], str]
) -> None:
    """Where there are no points, nothing holds the curve."""
    path = _from_pole_to_pole(folded(guide))
    steps = np.abs(np.diff(path))
    middles = (path[1:] + path[:-1]) / 2
    curve = outline.curve(np.linspace(0, np.pi, 257))[0]
    heights = np.abs(curve[:, None] - middles) - steps / 2
    size = steps.sum() / np.pi
    if not heights.min(axis=1).max() < _MOST_STRAY * size + leeway:
        raise InputError(f"it has no points {locate(middles[steps.argmax()])}. Add some there.")


def _smoothest_series(graph: Graph, spare_terms: int) -> NDArray:
    """With the number of terms that best predicts each point from the others, if each term pays its way."""
    fits = _LeastSquares(graph, _MOST_TERMS)
    penalties = _LEAST_GAIN * np.arange(len(fits.prediction_errors))
    terms = 1 + int((np.log(fits.prediction_errors) + penalties).argmin())
    is_noisy = fits.prediction_errors[terms - 1] > _FOLLOWED
    return fits.series(min(terms + spare_terms * is_noisy, len(fits.prediction_errors)))


def _with_detail(smoothed: Outline, graph: Graph, aim: float) -> Outline:
    """With the fewest terms that come within `aim` of every point, or else with those that predict best.

    The outline stays as it is at a corner, which more terms would only sharpen, and at too tight a bend.
    """
    fits = _LeastSquares(graph, _MOST_TERMS_FOR_DETAIL)
    close_enough = np.flatnonzero(fits.misfits <= aim)
    last = int(close_enough.min(initial=fits.prediction_errors.argmin()))
    has_corner = fits.misfits[last // 2] < _GAIN_OF_DOUBLING * fits.misfits[last]
    if has_corner or last < len(smoothed.series):
        return smoothed
    detailed = _outline(smoothed.center, smoothed.focal, fits.series(last + 1))
    _, tangent, bend = detailed.samples
    curvature = np.abs((tangent.conj() * bend).imag) / np.abs(tangent) ** 3
    return detailed if curvature.max() * detailed.size <= _MOST_CURVATURE else smoothed


def _outline(center: float, focal: float, series: NDArray) -> Outline:
    """Exact zeros keep a symmetric cell symmetric."""
    series = np.where(np.abs(series) < _EXACT, 0, series)
    return Outline(center if abs(center) > _EXACT else 0.0, focal, tuple(series.tolist()))


class _LeastSquares:
    """The fits with each number of terms, from 1 up."""

    def __init__(self, graph: Graph, most_terms: int) -> None:
        distinct_points = len(np.unique(graph.v.round(9)))
        count = max(1, min(int(_TERMS_PER_POINT * distinct_points), most_terms))
        weights = graph.stretch / graph.stretch.mean()
        basis, self._triangle = np.linalg.qr(weights[:, None] * np.cos(np.outer(graph.v, np.arange(count))))
        self._parts = basis.T @ (weights * graph.u)
        residuals = (weights * graph.u)[:, None] - np.cumsum(basis * self._parts, axis=1)
        self.misfits = np.abs(residuals).max(axis=0) * graph.stretch.mean()
        """No point is farther from the curve."""
        left_out = residuals / np.maximum(1 - np.cumsum(basis**2, axis=1), 1e-12)
        self.prediction_errors = np.sqrt((left_out**2).mean(axis=0)) + _EXACT
        """The typical error at a point that is left out of the fit."""

    def series(self, terms: int) -> NDArray:
        """NaN if the points are too crowded in v to tell the terms apart."""
        triangle = self._triangle[:terms, :terms]
        if not np.abs(np.diag(triangle)).min() > 0:
            return np.full(terms, np.nan)
        return np.linalg.solve(triangle, self._parts[:terms])


def _scatter(graph: Graph) -> float:
    """The points' noise, from how far each run of neighbours is from a polynomial. Infinite for too few."""
    _, distinct = np.unique(graph.v.round(9), return_index=True)
    if len(distinct) < _FEWEST_RUNS + _RUN:
        return np.inf
    v, u = sliding_window_view(graph.v[distinct], _RUN), sliding_window_view(graph.u[distinct], _RUN)
    # These are the weights of the highest divided difference. At unit length they leave noise as it is.
    weights = 1 / (v[:, :, None] - v[:, None, :] + np.eye(_RUN)).prod(axis=2)
    weights /= np.linalg.norm(weights, axis=1, keepdims=True)
    stretch = sliding_window_view(graph.stretch[distinct], _RUN).mean(axis=1)
    return float(np.quantile(np.abs((weights * u).sum(axis=1)) * stretch, _TYPICAL))


def _exceeds_noise(distances: NDArray, scatter: float, size: float) -> bool:
    return bool(distances.max() > max(_FOLLOWED * size, _BEYOND_NOISE * scatter))


def _is_local(distances: NDArray) -> bool:
    """Whether a few points stand out. A trace that was smoothed has little scatter, but wobbles all along."""
    return bool(distances.max() > _BEYOND_NOISE * np.median(distances))
