"""The constants of the error estimate, whose formulas are in `estimate.py`.

They were set on the survey, to keep the true error under twice the estimate. `make survey` measures that.
A gain is the share of the error that one more order leaves.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Safety:
    # From the difference between two orders to the error of the answer

    against_lower: float = 1.1
    """The difference is nearly the lower order's whole error, typically ten times that of the answer."""

    against_higher: float = 1.5
    """The difference falls short of the answer's error by that of the higher order."""

    thin_layer_peclet: float = 700
    against_lower_in_thin_layers: float = 1.3
    """Above this Péclet number the thinnest layers are never resolved, and a lower order may be no worse."""

    against_lower_if_rough: float = 2.2
    """In such layers the error of a rough case falls only as a power of the order."""

    rough_aspect: float = 5
    """A longer or flatter spheroid counts as rough: the orders converge erratically at its tips or rim."""

    against_lower_at_sharp_source: float = 2.2
    """For probes. The field's curvature jumps within elements, so its error too falls only as a power."""

    singular_reactivity: float = 1e3
    """From this Damköhler number on, the elements at the edge of a cap see c = 0, and a singular flux."""

    # Guards against two orders that agree by chance

    moment_weight: float = 0.35
    """For the difference in the moments of the surface flux, which are less accurate than its mean."""

    earlier_share: float = 0.85
    """Patches are also compared at this share of the time since the last switch, when ripples differ."""

    few_times: int = 6
    close_times: float = 10
    """Fewer times, or a smaller ratio of the last to the first, are compared with a third order too."""

    third_order_safety: float = 1.5
    third_order_gain: float = 0.15
    """The gain that is guessed from a third order is multiplied by the first, and capped at the second."""

    indicator_weight: float = 0.2
    """When steady, for the elements' dual-weighted errors added without their signs, which cannot cancel."""

    indicator_weight_if_rough: float = 0.7
    """The weight for a rough flow or outline, where the answer may be no better than the order below."""

    indicator_weight_in_eddies: float = 1.0
    """A thin layer between two eddies crosses the grid, and all its elements err the same way."""

    indicator_weight_of_sources: float = 1.5
    """A source's error may lie in one or two elements, where nothing cancels, and can exceed their sum."""

    against_lower_with_indicator: float = 0.2
    """Where that sum covers J, the difference from a lower order is only a second guard."""

    nearby_step: float = 0.08
    nearby_weight: float = 0.5
    """A probe is also compared this share of an element to each side, with this weight."""

    # After the order has been raised

    usual_gain: float = 0.17
    """What is expected of an order before any has been tried."""

    slow_gain: float = 0.3
    slowest_gain: float = 0.7
    """The factors above hold for gains up to `slow_gain`. `doubt` grows from there to `slowest_gain`."""

    # Floors

    round_off: float = 1e-12
    """Two orders can have a rounding error of this size in common, which their difference does not show."""

    floor: float = 1e-4
    floor_in_thin_layers: float = 1e-2
    """Of the tolerance. No mesh was made for so small an error, and no smaller one is claimed."""

    floor_of_far_wakes: float = 0.1
    """Of the tolerance, where a strain brings solute from beyond the wakes that any order resolves."""

    ripple_share: float = 0.55
    """Of the most that unresolved waves of the slip can do. More would leave no room within the `margin`."""

    # Capture maps: fitted on random balls and Gaussians, to keep every true error below 1.5 estimates

    map_order_weight: float = 0.25
    """The difference of two orders on a patch is typically ten times its error, but can vanish by chance."""

    map_local_weight: float = 0.22
    """So most of the estimate is their whole difference in each element, as far as the patch resolves it."""

    map_outer_weight: float = 0.4
    """Elements past the map's radius are not refined, and there the higher order is hardly the better one."""

    map_time_weight: float = 0.05
    """The integrator estimates the error of its last solution but one, which is tens of times larger."""

    # What refinement aims at

    margin: float = 0.8
    """Of the tolerance: where convergence is slow, the estimate can fall a little short."""

    loosest: float = 2e-3
    """While the error is larger, two orders can be equally wrong. So every solve aims at least here."""

    time_share: float = 0.2
    """Of the tolerance, for the error in time of the order that the answer is compared with."""

    own_time_share: float = 0.1
    """Less for the answer itself, whose estimate that error would blur."""

    third_time_share: float = 2.0
    """More for a third order, whose difference counts far less."""

    saturated_share: float = 0.2
    """For a saturating cell's time steps, and again for its harmonics. All orders have the same."""

    map_time_share: float = 0.1
    map_own_time_share: float = 0.01
    """Less for a capture map: its worst patch's error in time counts for all, and must not swamp theirs."""


SAFETY = Safety()
