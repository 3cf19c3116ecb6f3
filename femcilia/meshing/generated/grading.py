"""The constants that turn a flow's scales into the sizes of a first mesh's elements.

A row's size is measured in s, the logarithm of the nominal radius, and a column's in η. A `growth` is the
size that elements gain for each unit of distance from the place that needs them small.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class ScaleTuning:
    """How the scales are read from a flow."""

    highest_slip: float = 0.1
    """The slip is read at the top of the boundary layer, but no higher than this."""

    ripple: float = 3e-3
    """A truncated series ripples where the slip should be 0. Below this share of the peak that is no eddy."""

    near_height: float = 2.0
    """A flow that grows outwards must not lend the near field its speeds from above this."""

    far_field_share: float = 1e-5
    """Of the tolerance, for the error of ending a steady domain. More rows far out cost little."""

    front_tail: float = 1e-4
    """A patch's uptake counts down to a thousandth of its content, and a front's tail must lie below that."""

    front_margin: float = 1.2
    """On a front's reach, for the coarse sampling of the speeds."""

    faint_tail: float = 3
    """The outer part of a smooth patch, in its blurs, that needs no fine elements."""

    blur_share: float = 0.6
    """A smooth patch passes in the time that crossing this share of its blur takes. From trials at 1e-4."""

    clear_fluxes: float = 6
    clear_spreads: float = 3
    """A patch misses the cell if so many of the layer's fluxes and of diffusion's spreads lie between."""


@dataclass(frozen=True)
class DomainGrading:
    """How far out the mesh reaches, and how far out the uptake is sensitive to it."""

    ripple_room: float = 3.0
    """The ripples of a front run ahead of it. Where they would meet solute, the domain is so much larger."""

    unreached: float = 1e-5
    """Of the tolerance. A patch that can give less than this is left outside the domain."""

    source_share: float = 0.01
    """The factor on a steady domain's error, since the cell may take up only so little of a source."""

    past_no_return: float = 1.5
    """In strain, the factor on the radius from which nothing returns. The last row is not stabilised."""

    returning_wake: float = 1.0
    """A wake that a strain brings back is resolved out to this over the tolerance. J errs by about 0.02/r."""

    endless_tail: float = 3e-3
    """Likewise for the tail of an endless patch, in multiples of the radius from which its uptake begins."""

    faintest_tail: float = 1e3
    """From beyond this multiple of the patch's radius, that uptake is below its floor."""

    near_field: float = 2.0
    """Every uptake is affected by the front out to this radius."""

    gradient_reach: float = 80.0
    gradient_reach_tolerance: float = 1e-4
    """In a gradient the front matters out to this radius at this tolerance. Its effect falls as 1/r²."""

    corner_depth: float = 0.02
    """Above a wall, rows that are nearer than this in ξ to the wall only close in on infinity."""

    corner_reach: float = 1.0
    """The line of such a row runs for so many times its distance from the corner that is infinity."""


@dataclass(frozen=True)
class RowGrading:
    first: float = 2.0
    """The first row on a boundary, in thicknesses of its boundary layer."""

    early_layer: float = 0.5
    """Of √(t/Pe) at the first time: the thickness of the layer that diffusion has made by then."""

    growth: float = 0.45
    """From the cell's layer: each row is about 1.6 times the last."""

    front: float = 0.35
    """The size of the rows wherever a front passes that affects the uptake."""

    thin_front: float = 0.04
    thin_front_power: float = 0.3
    finest_front: float = 0.5
    """A thinner front leaves ripples in a gradient's uptake. Rows shrink as this power, to this share."""

    to_patch: float = 0.25
    to_patch_in_fronts: float = 0.9
    """On the way to a patch: at most this size, and this many widths of the front."""

    past_patches: float = 3.0
    """Beyond this multiple of their radius, the patches no longer set the size of the rows."""

    far_growth: float = 0.4
    """The growth beyond the fronts that affect the uptake."""

    widest: float = 2.5
    """The largest row. Polynomials still follow 1/r over it."""

    outflow_growth: float = 0.9
    """From the layer on an outer sphere, which the uptake depends on far less than on the cell's."""

    most: int = 200
    """A case that needs more gets these, and a result that reports its error."""


@dataclass(frozen=True)
class ColumnGrading:
    widest: float = 0.8
    """Four columns follow the first few Legendre modes."""

    in_eddies: float = 0.76
    """In widths of an eddy."""

    at_wake: float = 1.6
    """In widths of the wake."""

    growth: float = 0.55
    """From a wake, a kink or a patch."""

    returned_wake: float = 5.0
    """The factor on `at_wake`, where an eddy has carried a wake back to the cell, and so blurred it."""

    in_tube: float = 0.6
    tube_growth: float = 0.45
    """On the axis, in half angles of the stream tube to which the capture probability is confined."""

    at_grazing: float = 1.0
    widest_grazing: float = 1.0
    """Where a streamline grazes a surface of capture, in widths of that place. A wider one is no feature."""

    in_intercepted_tube: float = 0.55
    """At the wakes of such a flow, in half angles of the stream tube that passes through the surface."""

    on_axis: float = 0.1
    """A ray this near a pole counts as lying on the axis."""

    far_wake_ratio: float = 0.25
    most_far_wake_lines: int = 3
    """Lines close in on a wake that a free stream has made thin: each has this share of the last's angle."""

    free_stream: float = 0.8
    """A flow that keeps this share of its speed at twice the radius does not fade."""

    sharp_layer: float = 0.05
    at_carried_patch: float = 0.4
    """With a thinner layer a patch keeps its edge as it travels, and columns are this share of its size."""

    coarsening: float = 1.2
    """The factor on all columns, if no patch, probe or view picks out one direction."""

    most_elements: int = 5000
    fewest: int = 8
    """Hundreds of eddies at a high Péclet number get these, and a result that reports its error."""


@dataclass(frozen=True)
class SurfaceGrading:
    """At the features of the slip and of the surface law."""

    at_kink: float = 0.5
    """Rows and columns at a kink of the slip, in distances to the next kink."""

    kink_ratio: float = 0.25
    finest_at_kink: float = 2.5
    """Columns close in on a kink by this ratio, to this times √(the layer's thickness).

    The first such step gained three digits at Pe = 3,000 and at 70,000.
    """

    ripple_effect: float = 5e-3
    """The shortest waves of a slip change J by up to this times the square of their own Péclet number."""

    ripple_effect_on_added: float = 5e-2
    """What a release or a source adds gathers where the slip is 0, and only those waves stir it there."""

    ripple_column: float = 12.0
    ripple_row: float = 0.25
    """Where they matter a column spans so many radians of them, and the first row this share of that."""

    column_height: float = 2.0
    """A line that only follows the surface runs up from it for so many times the width of its columns."""

    finest_feature: float = 0.1
    """Of the boundary layer: no thinner feature of the velocity gets elements of its own."""

    cap_ratio: float = 0.2
    """Towards the edge of a cap each element is this share of the last: about best for a √ singularity."""

    finest_at_cap: float = 2e-7
    """Thinner elements lose more to round-off than they gain."""


@dataclass(frozen=True)
class Grading:
    """Tuned on the survey's cases, so that order 4 meets 1e-4 on most of them without refinement."""

    scales: ScaleTuning = ScaleTuning()
    domain: DomainGrading = DomainGrading()
    rows: RowGrading = RowGrading()
    columns: ColumnGrading = ColumnGrading()
    surface: SurfaceGrading = SurfaceGrading()


GRADING = Grading()
