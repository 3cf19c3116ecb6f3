"""Where the lines of a first mesh go, from the scales of the case.

Rows are laid out in s, the logarithm of the nominal radius, and the geometry turns that into ξ.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from femcilia.meshing.generated.lines import GridLines, Size, closing_in, following, spaced
from femcilia.meshing.generated.scales import FlowScales, Passage, flow_scales
from femcilia.meshing.generated.unstructured import CapEdge
from femcilia.model import Case
from femcilia.quadrature.rule import Extent

# The sizes were tuned on the survey's cases, so that order 4 meets 1e-4 on most of them without refinement.
_FIRST_CELL = 2.0  # in thicknesses of a boundary layer
_EARLY_LAYER = 0.5  # of √(t/Pe) at the first time: the thickness that stands for the cell's layer
_GROWTH = 0.45  # of a cell's size per distance from a layer: each is about 1.6 times the last
_FRONT_CELL = 0.35  # in s, wherever a front passes that affects the uptake
# The ripples of a front that is thinner than this in s affect the uptake from a gradient. Elements shrink as
# this power of its width, down to this share.
_THIN_FRONT, _FRONT_POWER, _FINEST_FRONT = 0.04, 0.3, 0.5
_RIPPLE_ROOM = 3.0  # the ripples of a front run ahead of it. Where there is food, the domain must hold them
_UNREACHED = 1e-5  # of the tolerance: a patch that can give less than this is left outside the domain
_NEAR_FIELD = 2.0  # the radius of influence of every uptake: the front affects it out to there
# That of the uptake from a gradient, down to this tolerance. The effect of what lies beyond is taken to fall
# with the square of the radius.
_GRADIENT_REACH, _REACH_TOLERANCE = 80.0, 1e-4
_PATCH_CELL, _PATCH_FRONT_CELL = 0.25, 0.9  # on the way to a patch: in s, and in widths of the front
_FAR_GROWTH = 0.4  # as _GROWTH, beyond those radii
_FARTHEST_CELL = 2.5  # in s: polynomials still follow 1/r over this
_WIDEST_CELL = 0.8  # in η: four elements follow the first few Legendre modes
_EDDY_CELL = 0.76  # in widths of an eddy
_WAKE_CELL, _WAKE_GROWTH = 1.6, 0.55  # in widths of a wake, and as _GROWTH beside it
_OUTFLOW_GROWTH = 0.9  # as _GROWTH, from the layer on an outer sphere, which the uptake depends on far less
_ON_AXIS, _ON_LINE = 0.1, 1e-6  # in η: the room round a pole for a ray, and round a line for a kink
_FAR_WAKE_RATIO, _MOST_FAR_WAKE_LINES = 0.25, 3  # from one line to the next, beside the axis
_FREE_STREAM = 0.8  # a flow that keeps this share of its speed at twice the radius does not fade
_RETURNED_WAKE = 5.0  # in wake elements, where an eddy has carried a wake back to the cell
# With a thinner layer a patch keeps its edge as it travels, and elements are this share of its size.
_SHARP_LAYER, _CARRIED_CELL = 0.05, 0.4
_TUBE_CELL = 0.6  # in half angles of the stream tube in which w lives, on the axis
_BACKGROUND_COARSENING = 1.2  # in η, when there is no patch to pick out one direction
_KINK_CELL = 0.5  # at a kink of the slip, in distances to the next one
# The kink itself affects a thin layer. On each side elements shrink by this ratio, to this times the root of
# the layer's thickness. The first such step gained three digits at Pe = 3,000 and 70,000.
_KINK_RATIO, _FINEST_AT_KINK = 0.25, 2.5
# Waves change J by up to this times the square of their Péclet number. A cell spans so many radians of them,
# and the first row this share of that, since they fade within a radian of the cell.
_RIPPLE_EFFECT, _RIPPLE_CELL, _RIPPLE_ROW = 5e-3, 12.0, 0.25
_FINEST_FEATURE = 0.1  # of the layer: no thinner feature of the velocity gets elements of its own
# Towards the edge of a cap, each element is this share of the last: about the best for a √ singularity.
_CAP_RATIO = 0.2
_FINEST_AT_CAP = 2e-7  # thinner elements lose more to round-off than they gain
# Hundreds of eddies at a high Péclet number get this many elements, and a result that reports its error.
_MOST_CELLS, _FEWEST_COLUMNS, _MOST_ROWS = 5000, 8, 200
_PROFILE_ANGLES = (np.arange(12) + 0.5) * np.pi / 12  # the rays along which rows must follow the velocity


def is_mirrored(case: Case) -> bool:
    """Whether geometry, flow and surface are symmetric about the equator."""
    flows = all(leg.velocity.mirror_symmetric for leg in case.legs)
    return flows and case.geometry.mirror_symmetric and case.surface.cap is None


def initial_lines(
    case: Case,
    times: NDArray | None,
    tolerance: float,
    extents: Sequence[Extent],
    *,
    forward: bool = False,
    outer_radius: float | None = None,
) -> GridLines:
    """A graded grid for the capture probability, or with `forward` for the field itself.

    `extents` are the places where something must be resolved: patches, probes, or a view.
    """
    flow, geometry = flow_scales(case), case.geometry
    last = None if times is None else float(times[-1])
    layer = flow.layer if times is None else min(flow.layer, _EARLY_LAYER * np.sqrt(times[0] / case.peclet))
    spans = [geometry.nominal_radii(extent.r_min, extent.r_max) for extent in extents]
    farthest = max([1.0, *(far for _, far in spans)])
    if outer_radius is None:
        outer_radius = flow.outer_radius(
            last, tolerance * (1 if last else geometry.far_slack), farthest if forward else 1.0
        )
        endless = case.background.gradient or any(not patch.bounded for patch in case.patches)
        unreached = flow.outer_radius(last, _UNREACHED * tolerance)
        if last and (endless or any(near < unreached and far > outer_radius for near, far in spans)):
            outer_radius *= _RIPPLE_ROOM
    if np.isfinite(geometry.radius):
        outer_radius = float(geometry.radius_at(geometry.last_xi))
    farthest = min(farthest, outer_radius)
    passages = [each for patch in case.patches if last and (each := flow.passage(patch, last))]

    ripple = _ripple_cell(case, tolerance)
    reach = _gradient_reach(flow, last, tolerance) if last and case.background.gradient else None
    size = _radial_size(case, flow, last, layer, farthest, passages, ripple, reach)
    xi = geometry.xi_at(np.exp(spaced([0, np.log(outer_radius)], size, _MOST_ROWS)))
    xi[0] = 0
    xi = following(xi, lambda x: _shear(case, x), _FINEST_FEATURE * flow.slip_line, _MOST_ROWS)
    eta = _polar_lines(case, flow, farthest, passages, forward, bool(extents), len(xi), ripple)
    if np.isfinite(geometry.radius) and (last is None or flow.reach(last) > outer_radius):
        reach = outer_radius
    if reach and not forward and not is_mirrored(case):
        eta = np.union1d(eta, _far_wake(flow, reach, geometry.xi_at(reach), eta))
    cap = None
    if case.surface.cap is not None:
        edge = float(geometry.eta_at(np.radians(case.surface.cap)))
        cap = CapEdge(edge, xi[1])
        # J's error is proportional to the size of the elements at the edge.
        smallest = max(tolerance * layer, _FINEST_AT_CAP) * min(edge, np.pi - edge, 1)
        xi = closing_in(0.0, xi, float(geometry.xi_at(np.exp(smallest))), _CAP_RATIO)
        eta = closing_in(edge, eta, smallest, _CAP_RATIO)
    return GridLines(*geometry.completed(xi, eta), geometry, cap)


def _gradient_reach(flow: FlowScales, time: float, tolerance: float) -> float:
    return min(flow.reach(time), _GRADIENT_REACH * max(_REACH_TOLERANCE / tolerance, 1) ** 0.5)


def _far_wake(flow: FlowScales, reach: float, xi: NDArray, eta: NDArray) -> NDArray:
    """In a free stream the wake of w is thin far ahead, where it meets a gradient or an outer sphere."""
    if reach < 2 * _NEAR_FIELD or flow.inflow(reach) < _FREE_STREAM * flow.inflow(reach / 2):
        return np.empty(0)
    shares = _FAR_WAKE_RATIO ** np.arange(1, _MOST_FAR_WAKE_LINES + 1)
    ahead = flow.components(xi, np.array([0.0]))[0][0] < 0
    widths = (eta[1] if ahead else np.pi - eta[-2]) * shares
    widths = widths[widths > _WAKE_CELL * flow.wake(reach)]
    return widths if ahead else np.pi - widths


def _shear(case: Case, xi: NDArray) -> NDArray:
    """The velocity along the grid's lines, faded so that neither the far field nor its growth counts."""
    return flow_scales(case).components(xi, _PROFILE_ANGLES[:, None])[:, 1] / case.geometry.radius_at(xi) ** 2


def _kinks(case: Case) -> NDArray:
    angles = [angle for leg in case.legs for angle in leg.velocity.kinks]
    return np.unique(case.geometry.eta_at(np.array(angles)))


def _ripple_cell(case: Case, tolerance: float) -> float:
    """The widest cell that follows the shortest waves of the slip, if they stir enough to matter."""
    waves = [leg.velocity.shortest_waves for leg in case.legs]
    stirring = [n for n, slip in waves if _RIPPLE_EFFECT * (case.peclet * slip / n) ** 2 > tolerance]
    return _RIPPLE_CELL / max(stirring) if stirring else np.inf


def _radial_size(
    case: Case,
    flow: FlowScales,
    time: float | None,
    layer: float,
    farthest: float,
    passages: list[Passage],
    ripple: float,
    reach: float | None,
) -> Size:
    front_cell, near = _FRONT_CELL, max(reach or _NEAR_FIELD, farthest)
    if reach:
        width = flow.inflow(reach) * flow.arrival_spread(reach) / reach
        front_cell *= np.clip((width / _THIN_FRONT) ** _FRONT_POWER, _FINEST_FRONT, 1)
    first = min(
        _FIRST_CELL * layer, _KINK_CELL * np.diff(_kinks(case)).min(initial=np.inf), _RIPPLE_ROW * ripple
    )
    radius = float(case.geometry.radius_at(case.geometry.last_xi)) if case.domain.radius else np.inf

    def size_at(s: NDArray) -> NDArray:
        sizes = [np.minimum(first + _GROWTH * s, min(_FARTHEST_CELL, case.geometry.widest_row))]
        sizes.append(front_cell + _FAR_GROWTH * np.maximum(s - np.log(near), 0))
        for passage in passages:
            r = np.minimum(np.exp(s), passage.far)
            width = flow.inflow(r) * np.maximum(flow.arrival_spread(r), passage.duration)
            size = np.minimum(np.maximum(_PATCH_FRONT_CELL * width / r, flow.layer), _PATCH_CELL)
            sizes.append(size + _FAR_GROWTH * np.maximum(s - np.log(passage.far), 0))
        if np.isfinite(radius) and (time is None or flow.outer_radius(time, 1.0) > radius):
            # Where fluid leaves through a sphere on which c is held, there is a layer 1/(Pe·u) thick.
            outflow_layer = 1 / (case.peclet * radius * flow.inflow(radius))
            sizes.append(_FIRST_CELL * outflow_layer + _OUTFLOW_GROWTH * (np.log(radius) - s))
        return np.min(sizes, axis=0)

    return size_at


def _polar_lines(
    case: Case,
    flow: FlowScales,
    farthest: float,
    passages: list[Passage],
    forward: bool,
    directed: bool,
    rows: int,
    ripple: float,
) -> NDArray:
    # The capture probability has its wakes where fluid arrives. Eddies bring them to the other rays, blurred.
    both = forward or len(case.legs) > 1
    rays, blurred = (flow.arrivals + flow.departures, []) if both else (flow.arrivals, flow.departures)
    wake = on_axis = _WAKE_CELL * flow.wake(farthest)
    if passages and len(case.legs) == 1:
        on_axis = max(wake, _TUBE_CELL * flow.tube(max(passage.far for passage in passages)))
    sharp = forward and flow.layer < _SHARP_LAYER
    carried = [patch.extent for patch in case.patches if sharp and patch.sharp]
    kinks = _kinks(case)
    at_kinks = _KINK_CELL * np.diff(kinks).min(initial=np.inf)

    def size_at(eta: NDArray) -> NDArray:
        size = np.full_like(eta, min(_WIDEST_CELL, _EDDY_CELL * np.pi / flow.eddies))
        for ray in rays:
            distance = np.abs(eta - ray)
            if on_axis > wake and np.sin(ray) < _ON_AXIS:
                size = np.minimum(size, np.maximum(on_axis, _GROWTH * distance * (1 + distance)))
            else:
                size = np.minimum(size, wake + _WAKE_GROWTH * distance)
        for ray in blurred if flow.eddies > 1 else ():
            size = np.minimum(size, _RETURNED_WAKE * wake + _WAKE_GROWTH * np.abs(eta - ray))
        for extent in carried:
            # A flow that is about symmetric fore and aft takes a patch to its mirror image.
            beyond = np.maximum(
                extent.theta_min - np.array([eta, np.pi - eta]),
                np.array([eta, np.pi - eta]) - extent.theta_max,
            )
            size = np.minimum(
                size,
                max(_CARRIED_CELL * extent.size / extent.r_max, flow.layer)
                + _WAKE_GROWTH * np.maximum(beyond.min(axis=0), 0),
            )
        for kink in kinks:
            size = np.minimum(size, at_kinks + _WAKE_GROWTH * np.abs(eta - kink))
        return np.minimum(size if directed else _BACKGROUND_COARSENING * size, ripple)

    def slips(eta: NDArray) -> NDArray:
        return flow.components(flow.slip_line / 2, eta)[:, 1]

    mirrored, cap = is_mirrored(case), case.surface.cap
    end, most = np.pi / (1 + mirrored), max(_MOST_CELLS // rows, _FEWEST_COLUMNS) // (1 + mirrored)
    edges = [] if cap is None else [float(case.geometry.eta_at(np.radians(cap)))]
    pinned = np.unique([0, *edges, end])
    clear = np.abs(kinks[:, None] - pinned).min(axis=1) > _ON_LINE
    inner = kinks[clear & (kinks < end)]
    eta = spaced(list(np.union1d(pinned, inner)), size_at, most, rays)
    for kink in inner:
        eta = closing_in(kink, eta, _FINEST_AT_KINK * np.sqrt(flow.layer), _KINK_RATIO)
    finest = _FINEST_FEATURE * np.log(case.geometry.radius_at(flow.slip_line))
    for profile in (case.geometry.obliquity, slips):
        eta = following(eta, profile, finest, most)
    return np.concatenate([eta, np.pi - eta[-2::-1]]) if mirrored else eta
