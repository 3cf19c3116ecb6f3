"""What a case's tables must have in common, once each is valid by itself."""

from typing import TYPE_CHECKING

import numpy as np

from femcilia.errors import InputError, errors_at, shown
from femcilia.geometry import SPHERE, Geometry
from femcilia.model.at_points import in_domain
from femcilia.model.flows.normalization import SPEED
from femcilia.model.patches import Patch, Region, UnreadablePatch
from femcilia.model.quantities import Measured
from femcilia.model.units import MEASURES

if TYPE_CHECKING:
    from femcilia.model.case import Case


def check_consistent(case: "Case") -> None:
    if not case.cell._has_outline:
        return
    _fits_its_domain(case)
    _has_its_probes_in_the_fluid(case)
    _has_room_for_strain(case)
    _swims_at_unit_speed(case)
    _has_an_answer(case)
    _has_its_plume(case)
    _has_fitting_amplitudes(case)
    for place, patch in case._named_shapes.items():
        patch._check_missing(case.geometry, place)


def _inner_surface(case: "Case") -> str:
    return "the surface of capture" if case.surface.prey_radius else "the cell"


def _misses_fluid(patch: Patch, geometry: Geometry) -> bool:
    """A function's code may be gone, and one that is 0 gets a notice when it is solved."""
    checkable = bool(patch.amplitude) and patch.bounded and patch.shape != "function"
    return checkable and not patch.content_in(geometry)


def _fits_its_domain(case: "Case") -> None:
    kinds = [entry.kind or case.flow.kind for entry in case.flow.schedule or ()] or [case.flow.kind]
    for leg, kind in zip(case.flow.legs, kinds, strict=True):
        if case.domain.wall is not None and kind in ("swimming", "sinking"):
            raise InputError(
                f"domain.wall: a {kind} cell would move towards or away from it. "
                'Use flow.kind = "sessile" or "none", or remove the wall.'
            )
        leg.velocity.check_geometry(case._flow_geometry)


def _has_its_probes_in_the_fluid(case: "Case") -> None:
    is_in_fluid = in_domain(case.geometry, case.probes.T)
    if is_in_fluid.all():
        return
    index = int(is_in_fluid.argmin())
    x, y, z = case.probes[index]
    is_inside = case.geometry.outline.height(z + 1j * np.hypot(x, y)) < 0
    where = f"inside {_inner_surface(case)}" if is_inside else "beyond the end of [domain]"
    raise InputError(
        f"output.probes, entry {index + 1}: [{x:g}, {y:g}, {z:g}] is {where}. Move it into the fluid."
    )


def _has_room_for_strain(case: "Case") -> None:
    if not any(leg.strain for leg in case.flow.legs):
        return
    if case.domain.wall is not None:
        raise InputError(
            "flow.strain: the ambient flow would pass through domain.wall, or slide along it. "
            "Remove one of the two."
        )
    if case.background.gradient:
        raise InputError(
            "flow.strain: the ambient flow would steepen or flatten background.gradient without end. "
            "Remove one of the two, or give the food as a patch."
        )


def _swims_at_unit_speed(case: "Case") -> None:
    """Whether a stroke swims forwards depends on the cell's shape, and is found out with its flow."""
    for number, leg in enumerate(case.flow.legs, 1):
        if leg.normalization == SPEED:
            with errors_at(f"flow: schedule {number}" if case.flow.schedule else "flow"):
                leg.on(case._flow_geometry)


def _has_an_answer(case: "Case") -> None:
    for place, patch in case._named_shapes.items():
        if isinstance(patch, UnreadablePatch):
            continue
        if isinstance(patch, Region):
            if case.mesh.file is None:
                raise InputError(f"{place}: a region is a named part of a mesh. Add mesh.file.")
        elif case.geometry == SPHERE and patch.inside_cell:
            raise InputError(
                f"{place}: it lies wholly inside the cell, the unit sphere at the origin. "
                "Move it out, or make it larger."
            )
        elif case.geometry != SPHERE and _misses_fluid(patch, case.geometry):
            raise InputError(
                f"{place}: no part of it lies in the fluid, outside {_inner_surface(case)} and within "
                "[domain]. Move it, or make it larger."
            )
    if case.time is None and (cause := _why_never_steady(case)):
        raise InputError(f"{cause}. Add [time], with end = 50 for instance.")


def _has_its_plume(case: "Case") -> None:
    if not case.output.plume:
        return
    if case.time is not None:
        cause = "a plume is measured in the steady state. Remove [time], or use time.snapshots"
    elif not case.axisymmetric:
        cause = "a plume is measured round the axis. Put each source on it, or use probes or the field"
    elif case.background.gradient and not case.domain.radius:
        cause = "in a gradient, c differs from its level without end. Remove the gradient"
    else:
        return
    raise InputError(f"output.plume: {cause}.")


def _has_fitting_amplitudes(case: "Case") -> None:
    """In Python, a patch whose unit has been read may be passed as a source, and the other way round."""
    concentrations = [measure + "concentration" for measure in MEASURES]
    for place, shape in case._named_shapes.items():
        amplitude = shape.amplitude
        if not isinstance(amplitude, Measured):
            continue
        is_patch = place.startswith("patch")
        if is_patch != (amplitude.dimension in concentrations):
            example = "1 uM" if is_patch else "2 nM/s"
            raise InputError(
                f"{place}: amplitude: {shown(amplitude.text)} does not fit, as a patch is a concentration "
                f'and a source adds one in each unit of time. Give it one such as "{example}".'
            )


def _why_never_steady(case: "Case") -> str | None:
    if case.patches:
        return "a patch leaves no trace in the steady state"
    if case.flow.schedule:
        return "a schedule has no steady state"
    if case.background.gradient and case.reaction.decay:
        return "a gradient that decays leaves no trace in the steady state"
    if case.background.gradient and case.domain.wall is not None:
        return "a gradient at a wall has no steady state"
    if case.background.gradient and case.flow.kind != "none" and not case.domain.radius:
        return "a gradient in a flow has no steady state"
    return None
