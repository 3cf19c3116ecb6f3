"""A Case as a Problem of `spectral_ref`, or the reason why it is none."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

import spectral_ref
from femcilia.errors import UnsupportedError
from femcilia.geometry import ROUND, Geometry
from femcilia.geometry.base import spherical
from femcilia.meshing.user.regions import resolve_regions
from femcilia.model import Ball, Case, Depleted, Gaussian, Patch
from femcilia.model.flows.blake import Blake
from femcilia.model.flows.sphere_flow import Sinking
from femcilia.model.flows.strain import Strain, Strained
from femcilia.model.flows.velocity import Still, Velocity
from femcilia.quadrature.rule import Resolution, Rule
from spectral_ref.extent import strained_wake_angle

CURE = 'Use the finite elements (method "fem").'

_SHAPES: dict[type, Callable[..., spectral_ref.Patch]] = {
    Ball: spectral_ref.Ball,
    Gaussian: spectral_ref.Gaussian,
    Depleted: spectral_ref.Depleted,
}
# A cap's error falls as (Da / modes)², once the modes see the cap. Beyond these, 1e-4 takes too many.
_FASTEST_CAP, _SMALLEST_CAP = 10.0, 10.0
# In radians. The last mode that can be afforded still has a few percent of a Gaussian wake so narrow.
_NARROWEST_WAKE = 0.005
_FAR_AWAY = 1e8  # where only a flow's uniform stream is left


def spectral_problem(case: Case, snapshots: tuple[float, ...] = ()) -> spectral_ref.Problem:
    """The case as `spectral_ref` states it. Raises UnsupportedError if it cannot."""
    _refuse_what_modes_cannot_follow(case)
    _refuse_saturation_off_the_axis(case)
    _refuse_probes_of_a_narrow_wake(case)
    geometry, surface, resolved = case.geometry, case.surface, resolve_regions(case)
    r, theta, phi = spherical(case.probes.T)
    problem = spectral_ref.Problem(
        peclet=case.peclet,
        flow=[(leg.until, _flow(leg.velocity)) for leg in case.legs],
        times=case.times,
        level=case.background.level,
        gradient=float(case.background.slope[2]) if case.background.gradient else None,
        cross_gradient=float(case.background.slope[0]),
        patches=[_patch(patch, geometry) for patch in resolved.patches],
        sources=[_patch(source, geometry) for source in resolved.sources],
        decay=case.reaction.decay,
        value=surface.value or None,
        damkohler=_damkohler(case),
        saturation=surface.saturation,
        release=surface.release,
        # Only the sphere takes these, and on it v is θ.
        cap=None if surface.cap is None else math.radians(surface.cap),
        ring=None if surface.ring is None else surface._active,
        probes=np.column_stack([r, theta] if case.axisymmetric else [r, theta, phi]),
        snapshots=snapshots,
        radius=case.domain.radius,
        outline=_outline(geometry),
        # Round any other cell, the outline is the surface of capture.
        prey_radius=(surface.prey_radius or 0.0) if geometry.is_spherical else 0.0,
    )
    if strained_wake_angle(problem) < _NARROWEST_WAKE:
        raise _narrow_wake_error()
    return problem


def nominal_radii(solution: spectral_ref.Solution) -> NDArray:
    """The edges of its radial elements, over that of the surface on which they begin."""
    return solution.radii / solution.radii[0]


def rule_error(case: Case, problem: spectral_ref.Problem, solution: spectral_ref.Solution) -> float:
    """The largest estimated error of the patches and sources that bring their own rules."""
    points = min(solution.degree, spectral_ref.WeightedPoints.most_points)
    resolution = Resolution(
        nominal_radii(solution) * case.geometry.outline.size, np.array([0, np.pi]), points
    )
    errors = [
        _rule(patch, case.geometry, resolution).error
        for patch, given in zip(case._shapes, problem._shapes, strict=True)
        if isinstance(given, spectral_ref.WeightedPoints)
    ]
    return max(errors, default=0.0)


def _refuse_what_modes_cannot_follow(case: Case) -> None:
    if case.domain.wall is not None:
        raise UnsupportedError(
            f"domain.wall: the spectral method needs fluid all round the cell, and a wall cuts it off. {CURE}"
        )
    surface = case.surface
    if not surface._edges:
        return
    part = "cap" if surface.ring is None else "ring"
    if surface._law.reactivity > _FASTEST_CAP:
        raise UnsupportedError(
            f"surface.{part}: the spectral method takes a {part} only with a damkohler up to "
            f"{_FASTEST_CAP:g} or a release alone, since Legendre modes cannot follow the singular flux at a "
            f"faster {part}'s edge. {CURE}"
        )
    if case.geometry.outline != ROUND or any(_flow(leg.velocity).function for leg in case.legs):
        raise UnsupportedError(
            f"surface.{part}: a {part}'s edge needs hundreds of Legendre modes, which the spectral method "
            f"affords only on the sphere, in a flow that is not a Python function. {CURE}"
        )
    zones = np.diff(np.unique([0, *(surface.ring or [surface.cap]), 180]))
    if zones.min() < _SMALLEST_CAP:
        raise UnsupportedError(
            f"surface.{part}: Legendre modes cannot resolve an edge within {_SMALLEST_CAP:g}° of a pole, "
            f"or of another edge. {CURE}"
        )


def _refuse_saturation_off_the_axis(case: Case) -> None:
    if not case.surface._saturates or case.axisymmetric:
        return
    places = [place for place, shape in case._named_shapes.items() if not shape.axisymmetric]
    cause = f"{places[0]} is not" if places else "a tilted gradient is not"
    raise UnsupportedError(
        "surface.saturation: the spectral method takes it only if all is symmetric about the axis, and "
        f"{cause}, so the azimuthal mean would give a wrong uptake. {CURE}"
    )


def _refuse_probes_of_a_narrow_wake(case: Case) -> None:
    """If they set their own scale. Beside a level or a nearer probe, so faint a wake may need no digits."""
    is_steady_plume = case.time is None and not case._only_absorbs and case.domain.radius is None
    if not is_steady_plume or case.background.level or not len(case.probes):
        return
    velocity = case.legs[0].velocity
    if velocity.strain_rate:
        return  # there is no stream, and the wake of strain has its own rule
    u_r, _ = velocity(np.array([_FAR_AWAY]), np.zeros(1))
    stream = float(u_r[0])  # along z
    x, y, z = case.probes.T
    if not np.all(stream * z > 0):
        return
    # The wake leaves the cell about as wide as this bound for its boundary layer, and then diffuses.
    peclet, distance = case.peclet * abs(stream), np.abs(z)
    width = 2 * np.sqrt(distance / peclet + case.geometry.outline.size**1.5 / np.sqrt(peclet))
    if np.all(width / distance < _NARROWEST_WAKE) and np.any(np.hypot(x, y) < width):
        raise _narrow_wake_error()


def _narrow_wake_error() -> UnsupportedError:
    return UnsupportedError(
        f"output.probes: they lie in a wake under {_NARROWEST_WAKE:g} radians wide, which takes more "
        f"Legendre modes than the spectral method affords. {CURE}"
    )


def _damkohler(case: Case) -> float | None:
    """With saturation it may come from `max_uptake`."""
    return case.surface._law.reactivity if case.surface._saturates else case.surface.damkohler


def _outline(geometry: Geometry) -> Callable[[NDArray], NDArray] | None:
    if geometry.is_spherical:
        return None

    def outline(v: NDArray) -> NDArray:
        return geometry.outline.curve(v)[0]

    try:
        spectral_ref.Problem(peclet=1, outline=outline)
    except ValueError as error:
        raise UnsupportedError(
            f"cell: the spectral method maps the fluid along rays, and {error}. {CURE}"
        ) from None
    return outline


def _flow(velocity: Velocity) -> spectral_ref.Flow:
    match velocity:
        case Blake(modes, swimming=True):
            return spectral_ref.Flow.swimming(modes)
        case Blake(modes):
            return spectral_ref.Flow.sessile(modes)
        case Sinking():
            return spectral_ref.Flow.sinking()
        case Still():
            return spectral_ref.Flow()
        case Strained(own, Strain(rate)) if not _flow(own).function:
            return _flow(own).with_strain(rate)
    return spectral_ref.Flow.from_function(velocity, strain=velocity.strain_rate)


def _patch(patch: Patch, geometry: Geometry) -> spectral_ref.Patch:
    # spectral_ref projects these shapes itself, so that the comparison covers their quadrature too.
    if isinstance(patch, Ball | Gaussian | Depleted) and geometry.is_spherical:
        return _SHAPES[type(patch)](patch.center, patch.radius, patch.amplitude)

    def rule(radii: NDArray, angles: NDArray, points: int) -> tuple[NDArray, NDArray, NDArray]:
        nodes = _rule(patch, geometry, Resolution(radii, angles, points))
        return nodes.r, nodes.theta, nodes.weights

    def harmonics(
        radii: NDArray, angles: NDArray, points: int, highest: int
    ) -> tuple[NDArray, NDArray, Callable]:
        nodes = _rule(patch, geometry, Resolution(radii, angles, points, highest))
        return nodes.r, nodes.theta, nodes.harmonic

    extent = patch.extent
    return spectral_ref.WeightedPoints(
        rule,
        extent.r_min,
        extent.r_max,
        peak=patch._peak,
        harmonics=harmonics,
        axisymmetric=patch.axisymmetric,
    )


def _rule(patch: Patch, geometry: Geometry, resolution: Resolution) -> Rule:
    """The patch's rule over the fluid alone."""
    if geometry.is_spherical:
        return patch.rule(resolution)
    # Towards the cell the lines crowd, as the layer in which it absorbs is thin.
    xi = np.append(0, geometry.xi_at(1 + geometry.outline.size * np.geomspace(1e-3, 3, 10)))
    return patch._clipped_rule(resolution, geometry, xi)
