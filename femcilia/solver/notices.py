"""What a user should know of a case that is valid, but perhaps not what was meant."""

import logging

import numpy as np

from femcilia.geometry import UnitSphere
from femcilia.meshing.generated.scales import flow_scales
from femcilia.meshing.user.regions import resolve_regions
from femcilia.model import Case
from femcilia.result import Result
from femcilia.result.measure import patch_floor, scales

_log = logging.getLogger("femcilia.solver")

# The range that the survey covers: the largest Péclet numbers, steady and in time, then aspects and gaps.
_ROUND_PECLETS, _OTHER_PECLETS = (1e6, 1e5), (1e5, 1e3)
_ASPECTS, _GAPS = (0.2, 5.0), (0.1, 100.0)
_ROUNDING = 1e-9


def before(case: Case) -> None:
    """Say if the case lies outside the range in which the tolerance is promised."""
    geometry, kind = case.geometry, "steady" if case.time is None else "transient"
    most = (_ROUND_PECLETS if isinstance(geometry, UnitSphere) else _OTHER_PECLETS)[case.time is not None]
    gap = case.domain.wall and case.domain.wall + geometry.outline.samples[0].real.min()
    ranges = {
        f"{kind} Pe": (case.peclet, 0, most),
        "the aspect": (case.cell.aspect, *_ASPECTS),
        "the gap to the wall": (gap, *_GAPS),
    }
    for name, (value, low, high) in ranges.items():
        if value and not low * (1 - _ROUNDING) <= value <= high * (1 + _ROUNDING):
            _log.warning(
                f"{name} is {value:g}, outside the promised range of {low:g} to {high:g} for this "
                "kind of case. The solve may be slow or miss its tolerance, and will say so if it does."
            )


def after(result: Result) -> None:
    """Say why an uptake is nothing, or negative."""
    case = resolve_regions(result.case)
    noise = result.error * scales(case, "J", result.J, result.J_h)
    if case.background.gradient and (negative := -noise > result.J).any():
        when = "" if result.t is None else f" at t = {result.t[negative.argmax()]:g}"
        _log.warning(
            f"J is negative{when}. The background is below 0 beyond a distance of "
            f"{abs(case.background.level / case.background.gradient):.4g} down its gradient, and such fluid "
            "reaches the cell. Raise background.level, lower the gradient, or end earlier."
        )
    if result.t is None or result.Q is None or not case.patches:
        return
    alone = not (case.background.level or case.background.gradient)
    negligible = (
        alone and np.abs(result.Q).max() < result.error * patch_floor(case) < np.inf and result.converged
    )
    reach = flow_scales(case).outer_radius(float(result.t[-1]), 1.0)
    for number, patch in enumerate(case.patches, 1):
        distance = case.geometry.nominal_radii(patch.extent.r_min, patch.extent.r_max)[0]
        if patch.bounded and patch.amplitude and (negligible or distance > reach):
            units = (
                'Plain numbers are in cell radii: write lengths such as "50 um", or give a file its scale.'
            )
            if not case.physical:
                units = "Lengths are in cell radii, not µm: convert them, or give a file its scale."
            _log.warning(
                f"patch {number} does not reach the cell by t = {result.t[-1]:g}: it begins "
                f"{patch.extent.r_min:.4g} cell radii from the origin. {units} Or solve to a later time."
            )
