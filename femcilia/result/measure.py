"""The measure in which the tolerance is promised and errors are reported."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from femcilia.model import Case, Patch
from femcilia.model.surface_laws import SaturatingUptake

UPTAKE_NAMES = ("J", "Q", "J_h", "J_tilde", "surface_concentration")
PEAK_SHARE = 0.1  # values below this share of their peak count against that share
_RELEASE_SHARE = 0.1  # of the release, where uptake cancels it
_PATCH_SHARE = 1e-3  # of the most that the patches or the sources could give
# Of |gradient|·J_h. On level = 0 a symmetric flow takes up exactly nothing, which has no relative error.
_GRADIENT_SHARE = 1e-5
PROBE_ALLOWANCE = 10
PLUME_ALLOWANCE = 100
# Of a typical initial concentration. Probes that nothing has reached have no relative error either.
_PROBE_SHARE = 1e-3
_TINY = 1e-300


def uptake_unit(peclet: float) -> float:
    """Q per unit of ∫ c dV eaten."""
    return peclet / (4 * np.pi)


def _known(case: Case, shapes: Sequence[Patch]) -> list[Patch]:
    """Those whose content can be found. A saved case may lack some, and is still drawn and summarised."""
    return [shape for shape in shapes if shape._has_values and case.cell._has_outline]


def active_area(case: Case) -> float:
    """Over 4π."""
    return case.surface._area(case.geometry) / (4 * np.pi)


def released(case: Case) -> float:
    """What the cell releases, as a size of J."""
    release = case.surface.release
    return abs(release) * active_area(case) if release else 0.0


def supplied(case: Case) -> float:
    """What the sources add, as a size of J: (Pe/4π) ∫ |s| dV."""
    content = sum(source.content_in(case.geometry) for source in _known(case, case.sources))
    return uptake_unit(case.peclet) * content


def patch_floor(case: Case) -> float:
    """The least scale of Q: a patch that all but misses the cell needs no digits.

    A source counts as the patch that it has added by the last time.
    """
    durations = [(patch, 1.0) for patch in _known(case, case.patches)]
    if case.time is not None:
        durations += [(source, case.last_time) for source in _known(case, case.sources)]
    if not durations:
        return 0.0
    content = sum(duration * shape.content_in(case.geometry) for shape, duration in durations)
    peak = max(duration * shape._peak for shape, duration in durations)
    return float(floor_of(case, content, peak))


def floor_of(case: Case, content: ArrayLike, peak: ArrayLike) -> NDArray:
    """`patch_floor` of patches with this ∫|c₀| dV and this largest |c₀|, in place of the case's own."""
    whole = np.multiply(content, uptake_unit(case.peclet))
    return _PATCH_SHARE * (
        whole if case.time is None else np.minimum(whole, np.multiply(peak, _least_Q(case)))
    )


def _least_Q(case: Case) -> float:
    """Q from c = 1 by the last time, erring low: that of the absorbing area in still fluid."""
    time, surface = case.last_time, case.surface
    area, size = case.geometry.outline.area / (4 * np.pi), case.geometry.outline.size
    first, last = np.sin(np.array(surface._active) / 2) ** 2
    # A wall can halve the steady uptake, and a long cell's is a little below that of a sphere of its size.
    steady = size if case.geometry.is_spherical else size / 3
    diffusive = steady * time + 2 * area * np.sqrt(case.peclet * time / np.pi)
    reactive = least_reactivity(case) * area * time
    return float((last - first) / (1 / diffusive + 1 / reactive))


def least_reactivity(case: Case) -> float:
    """The flux for each unit of c, at the highest c that a saturating cell may meet."""
    law = case.surface._law
    if not isinstance(law, SaturatingUptake):
        return law.reactivity
    peaks = [patch._peak for patch in _known(case, case.patches)]
    peaks += [min(case.last_time, 1) * source._peak for source in _known(case, case.sources)]
    highest = abs(case.background.level) + abs(case.background.gradient) + sum(peaks)
    return law.damkohler / (1 + highest / law.saturation)


def curve_scales(values: NDArray) -> NDArray:
    """The denominators of curves along the last axis, before any floor."""
    size = np.abs(values)
    return np.maximum(size, np.maximum(PEAK_SHARE * size.max(axis=-1, keepdims=True), _TINY))


def strength(case: Case) -> float:
    """A typical concentration, erring low: the background's, the cell's, or a patch's if spread round it."""
    background, surface, decay = case.background, case.surface, case.reaction.decay
    candidates = [background.level, background.gradient, surface.value or 0.0]
    # The rate at which flow, diffusion and decay together clear the fluid round the cell.
    clearing = 1 + 3 / case.peclet + decay + 1 / case.last_time
    if surface.release and case.cell._has_outline:
        candidates.append(released(case) / (surface._law.reactivity + np.sqrt(case.peclet * clearing)))
    candidates += [_spread(case, patch) for patch in _known(case, case.patches)]
    candidates += [_spread(case, source) / clearing for source in _known(case, case.sources)]
    return float(np.abs(candidates).max())


def _spread(case: Case, shape: Patch) -> float:
    return shape.content_in(case.geometry) / (4 / 3 * np.pi * max(shape.extent.r_max, 1) ** 3)


def gross_floor(case: Case, J_h: NDArray | None = None) -> NDArray | float:
    """The least scale of the gross uptake J, below which patches, sources and a gradient need no digits."""
    if case.time is None:
        return np.maximum(_PATCH_SHARE * supplied(case), _gradient_floor(case, J_h))
    return np.maximum(patch_floor(case) / case.last_time, _gradient_floor(case, J_h))


def _gradient_floor(case: Case, J_h: NDArray | None) -> NDArray | float:
    gradient = abs(case.background.gradient)
    if J_h is not None:
        return _GRADIENT_SHARE * gradient * J_h
    if not gradient or case._absorbs_linearly or not case.cell._has_outline:
        return 0.0
    # Such a case reports no J_h, so a lower estimate stands in.
    if case.time is None:
        return _GRADIENT_SHARE * gradient * active_area(case) / (1 + 1 / case.surface._law.reactivity)
    return _GRADIENT_SHARE * gradient * _least_Q(case) / case.last_time


def scales(
    case: Case, name: str, values: NDArray, J_h: NDArray | None = None, times: NDArray | None = None
) -> NDArray:
    """The denominators of the errors of one quantity, at the case's times or the given ones."""
    size = np.abs(values)
    if name == "probes":
        return np.full(size.shape, PROBE_ALLOWANCE * max(size.max(), _PROBE_SHARE * strength(case), _TINY))
    if name == "J_tilde" and J_h is not None:
        return np.maximum(size, np.maximum(J_h, _TINY))
    if name == "enhancement":
        return curve_scales(np.nan_to_num(values))
    return np.maximum(curve_scales(values), floors(case, name, J_h, times))


def floors(
    case: Case, name: str, J_h: NDArray | None = None, times: NDArray | None = None
) -> NDArray | float:
    """The least that those denominators can be, whatever the values."""
    if name not in _FLOORS or not case.cell._has_outline:
        return 0.0
    return _FLOORS[name](case, J_h, case.times if times is None else times)


def _J_floor(case: Case, J_h: NDArray | None, times: NDArray | None) -> NDArray | float:
    return np.maximum(gross_floor(case, J_h), _release_floor(case))


def _Q_floor(case: Case, J_h: NDArray | None, times: NDArray | None) -> NDArray | float:
    """That of the patches is an amount. Those of a gradient and a release are rates, which add up in time."""
    if times is None:
        return 0.0
    rate = np.maximum(_gradient_floor(case, J_h), _release_floor(case))
    return np.maximum(patch_floor(case), rate * times)


def _mean_c_floor(case: Case, J_h: NDArray | None, times: NDArray | None) -> NDArray | float:
    """The c on the cell whose gross uptake is at its floor."""
    damkohler = case.surface._law.reactivity
    if case.time is None:
        # A slow surface takes up less of the sources, but is bathed in as much.
        of_sources = _PATCH_SHARE * supplied(case) * min(damkohler, 1)
        of_uptake = np.maximum(of_sources, _gradient_floor(case, J_h))
    else:
        of_uptake = gross_floor(case, J_h)
    return of_uptake / (damkohler * active_area(case))


def _release_floor(case: Case) -> float:
    return _RELEASE_SHARE * released(case)


_FLOORS = {"J": _J_floor, "Q": _Q_floor, "surface_concentration": _mean_c_floor}


def ratio_scales(ratio: NDArray, numerator_floor: NDArray | float, denominator: NDArray) -> NDArray:
    """What the errors of a ratio count against. Where its numerator needs no digits, it needs none either."""
    return np.fmax(curve_scales(np.nan_to_num(ratio)), numerator_floor / np.abs(denominator))


def enhancement_scales(case: Case, enhancement: NDArray, J: NDArray, J_h: NDArray | None = None) -> NDArray:
    """From a result alone, which holds nothing of the still fluid but this ratio."""
    if case.surface._has_given_flux:
        return scales(case, "enhancement", enhancement)
    is_known = (J != 0) & (enhancement != 0)
    still_J = np.divide(J, enhancement, out=np.full(len(J), np.inf), where=is_known)
    return ratio_scales(enhancement, floors(case, "J", J_h), still_J)


def gross_scales(case: Case, curves: Mapping[str, NDArray]) -> NDArray:
    """What an error in the gross uptake counts against: it changes J, and any mean of c on the cell."""
    J_h = curves.get("J_h")
    of_J = scales(case, "J", curves["J"], J_h)
    if "surface_concentration" not in curves:
        return of_J
    of_mean = scales(case, "surface_concentration", curves["surface_concentration"], J_h)
    return np.maximum(np.minimum(of_J, case.surface._law.reactivity * active_area(case) * of_mean), _TINY)


def errors(
    case: Case, got: Mapping[str, NDArray], exact: Mapping[str, NDArray], times: NDArray | None = None
) -> dict[str, NDArray]:
    """The error of each value of every quantity that both have."""
    found = {}
    for name in (*UPTAKE_NAMES, "enhancement", "probes"):
        if got.get(name) is not None and exact.get(name) is not None:
            truth = np.asarray(exact[name], float)
            with np.errstate(all="ignore"):
                if name == "enhancement":
                    scale = enhancement_scales(case, truth, exact["J"], exact.get("J_h"))
                else:
                    scale = scales(case, name, truth, exact.get("J_h"), times)
                error = np.abs(got[name] - truth) / scale
            if name == "enhancement":
                error[np.isnan(truth) | np.isnan(got[name])] = 0  # below its floor, it has no value
            found[name] = np.where(np.isfinite(error), error, np.inf)
    return found


def deviation(case: Case, got: Mapping[str, NDArray], exact: Mapping[str, NDArray]) -> dict[str, float]:
    """The worst error of every quantity that both have."""
    return {name: float(error.max()) for name, error in errors(case, got, exact).items()}
