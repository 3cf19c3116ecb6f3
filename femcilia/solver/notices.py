"""What a user should know of a case that is valid, but perhaps not what was meant, and of its fields."""

import logging
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from femcilia.fem.time.monitors import DECAYED
from femcilia.geometry.base import from_meridional
from femcilia.meshing.generated.scales import flow_scales
from femcilia.meshing.user.regions import resolve_regions
from femcilia.model import Case
from femcilia.result import Field, Result
from femcilia.result.framing import principal_azimuth, useful_radius
from femcilia.result.measure import PROBE_ALLOWANCE, patch_floor, scales, strength
from femcilia.solver.snapshots import FIELD_SLACK

_log = logging.getLogger("femcilia.solver")


class _Range(NamedTuple):
    low: float
    high: float


# The ranges that the survey covers.
_PECLETS_OF_SPHERE = {"steady": _Range(0, 1e6), "transient": _Range(0, 1e5)}
_PECLETS_OF_OTHERS = {"steady": _Range(0, 1e5), "transient": _Range(0, 1e5)}
_ASPECTS = _Range(0.1, 20.0)
_GAPS = _Range(0.1, 100.0)
_PREY_RADII = _Range(1e-3, 1.0)
_ROUNDING = 1e-9

_RINGING_SAMPLES = 240  # in each direction
_VISIBLE_RINGING = 0.01  # of the field's largest value


def before(case: Case) -> None:
    """Say if the case lies outside the range in which the tolerance is promised."""
    kind = "steady" if case.time is None else "transient"
    prey_radius = case.surface.prey_radius
    peclets = _PECLETS_OF_SPHERE if prey_radius or case.geometry.is_spherical else _PECLETS_OF_OTHERS
    _check_range(f"{kind} Pe", case.peclet, peclets[kind])
    if (speed := max(leg.relative_speed for leg in case.legs)) > 1:
        _check_range(f"{kind} Pe, based on the strain or the slip,", case.peclet * speed, peclets[kind])
    if prey_radius:
        _check_range("the prey's radius", prey_radius, _PREY_RADII)
    if case.cell._aspect:
        _check_range("the aspect", case.cell._aspect, _ASPECTS)
    if case.domain.wall is not None:
        meridian, _, _ = case.geometry.outline.cell.samples
        _check_range("the gap to the wall", case.domain.wall + meridian.real.min(), _GAPS)


def _check_range(name: str, value: float, promised: _Range) -> None:
    if not promised.low * (1 - _ROUNDING) <= value <= promised.high * (1 + _ROUNDING):
        _log.warning(
            f"{name} is {value:g}, outside the promised range of {promised.low:g} to {promised.high:g} for "
            "this kind of case. The solve may be slow or miss its tolerance, and will say so if it does."
        )


def after(result: Result) -> None:
    """Say why an uptake or a concentration is negative, or why an uptake is nothing."""
    case = resolve_regions(result.case)
    takes_up = not (case.surface._can_release or case.sources)
    if case.background.gradient and takes_up:
        _check_sign(case, result)
    _check_surface_is_supplied(case, result)
    if case._shapes and case.time is not None:
        _check_patches_arrive(case._centred, result)


def _negative_values(case: Case, result: Result, name: str) -> str | None:
    """Words that say when a curve is first below 0 by more than its error, or None if it never is."""
    values = getattr(result, name)
    noise = result._curve_error * scales(case, name, values, result.J_h)
    is_negative = values < -noise
    if not is_negative.any():
        return None
    when = "" if result.t is None else f" at t = {result.t[is_negative.argmax()]:g}"
    return f"{name} is negative{when}"


def _check_sign(case: Case, result: Result) -> None:
    if fact := _negative_values(case, result, "J"):
        _log.warning(
            f"{fact}. The background is below 0 beyond a distance of "
            f"{abs(case.background.level / case.background.gradient):.4g} down its gradient, and such fluid "
            "reaches the cell. Raise background.level, lower the gradient, or end earlier."
        )


def _check_surface_is_supplied(case: Case, result: Result) -> None:
    """On a level of 0, c may well be meant as a disturbance, which has either sign."""
    if result.surface_concentration is None or case.background.level <= 0 or (case.surface.release or 0) >= 0:
        return
    if fact := _negative_values(case, result, "surface_concentration"):
        _log.warning(
            f"{fact}: the negative release takes up more than the fluid brings. "
            "Make it smaller, or use surface.damkohler for an uptake that slows as c falls."
        )


def _check_patches_arrive(case: Case, result: Result) -> None:
    assert result.Q is not None
    has_other_causes = (
        case.background.level
        or case.background.gradient
        or case.surface.value
        or case.surface.release is not None
    )
    is_noise = result.converged and np.abs(result.Q).max() < result.error * patch_floor(case) < np.inf
    nothing_arrives = is_noise and not has_other_causes
    reach = flow_scales(case).outer_radius(case.last_time, 1.0)
    if case.physical:
        units = 'Plain numbers are in cell radii: write lengths such as "50 um", or give a file its scale.'
    else:
        units = "Lengths are in cell radii, not µm: convert them, or give a file its scale."
    # Once decay has removed what started first, waiting brings no more.
    has_decayed = case._remaining(case.last_time) < result.tolerance
    other_cure = "Or lower reaction.decay." if has_decayed else "Or solve to a later time."
    for place, patch in case._named_shapes.items():
        distance, _ = case.geometry.nominal_radii(patch.extent.r_min, patch.extent.r_max)
        if patch.bounded and patch.amplitude and (nothing_arrives or distance > reach):
            _log.warning(
                f"{place} does not reach the cell by t = {case.last_time:g}: it begins "
                f"{patch.extent.r_min:.4g} cell radii from the cell's centre. {units} {other_cure}"
            )


def of_fields(case: Case, fields: Iterable[Field], error: float, tolerance: float) -> None:
    """Say if fields, with this error in the tolerance's measure, fall well short of it or ring."""
    overshoot = max(map(_overshoot, fields))
    rings = overshoot >= _VISIBLE_RINGING
    relative_error = max(PROBE_ALLOWANCE * error, overshoot)
    if rings or relative_error > FIELD_SLACK * PROBE_ALLOWANCE * tolerance:
        _log.warning(
            "The fields are good to about %.0e of their largest value%s. The uptake is not affected. %s",
            relative_error,
            f", and ring by {overshoot:.0%} of it" if rings else "",
            "A finer mesh.file would help."
            if case.mesh.file
            else "A tighter tolerance gives them more time.",
        )


def of_reach(case: Case, reach: float) -> None:
    """Say if the fields are not accurate as far out as the case asks."""
    wanted = case.output.reach
    if wanted and reach < min(wanted, case.geometry.farthest_fluid):
        cure = "Make mesh.file larger and finer" if case.mesh.file else "Loosen the tolerance"
        _log.warning(
            f"output.reach: the fields are accurate out to {reach:.4g} cell radii, and not to {wanted:g}. "
            f"{cure}, or use probes there."
        )


def _overshoot(field: Field) -> float:
    """By what share of its size a field leaves the range of its initial and surface values, as c cannot."""
    case, geometry = resolve_regions(field.case), field.mesh.geometry
    has_unknown_range = case.background.gradient or any(p.shape in ("data", "function") for p in case.patches)
    if field.time == 0 or has_unknown_range or case._adds_solute:
        return 0.0
    steps = [-patch.amplitude if patch.shape == "depleted" else patch.amplitude for patch in case.patches]
    on_cell = case.surface.value or 0.0
    lowest = min(case.background.level + sum(step for step in steps if step < 0), on_cell)
    highest = max(case.background.level + sum(step for step in steps if step > 0), on_cell)

    xi, eta = geometry.covering(useful_radius(case), _RINGING_SAMPLES)
    rho, z = geometry.meridional(xi[:, None], eta)
    values = field._unchecked(*from_meridional(rho, z, np.array(principal_azimuth(case))))
    excess = max(lowest - np.nanmin(values), np.nanmax(values) - highest, 0)
    size = max(np.nanmax(np.abs(values)), DECAYED * strength(case), np.finfo(float).tiny)
    return float(excess / size)
