"""The measure in which the tolerance is promised and errors are reported."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike, NDArray

from femcilia.geometry import UnitSphere
from femcilia.model import Case, Patch

UPTAKE_NAMES = ("J", "Q", "J_h", "J_tilde")
_PEAK_SHARE = 0.1  # values below this share of their peak count against that share
_PATCH_SHARE = 1e-3  # of the most that the patches could give
# Of |gradient|·J_h. On level = 0 a symmetric flow takes up exactly nothing, which has no relative error.
_GRADIENT_SHARE = 1e-5
PROBE_ALLOWANCE = 10
# Of a typical initial concentration. Probes that nothing has reached have no relative error either.
_PROBE_SHARE = 1e-3
_TINY = 1e-300


def uptake_unit(peclet: float) -> float:
    """Q per unit of ∫ c dV eaten."""
    return peclet / (4 * np.pi)


def _known_patches(case: Case) -> list[Patch]:
    """Those whose content can be found. A saved case may lack some, and is still drawn and summarised."""
    return [patch for patch in case.patches if patch._has_values and case.cell._has_outline]


def patch_floor(case: Case) -> float:
    """The least scale of Q: a patch that all but misses the cell needs no digits."""
    patches = _known_patches(case)
    if not patches:
        return 0.0
    contents, peaks = np.reshape(
        [(patch.content_in(case.geometry), patch._peak) for patch in patches], (-1, 2)
    ).T
    return float(floor_of(case, contents.sum(), peaks.max(initial=0)))


def floor_of(case: Case, content: ArrayLike, peak: ArrayLike) -> NDArray:
    """`patch_floor` of patches with this ∫|c₀| dV and this largest |c₀|, in place of the case's own."""
    whole = np.multiply(content, uptake_unit(case.peclet))
    return _PATCH_SHARE * (
        whole if case.time is None else np.minimum(whole, np.multiply(peak, _least_Q(case)))
    )


def _least_Q(case: Case) -> float:
    """Q from c = 1 by the last time, erring low: that of the absorbing area in still fluid."""
    assert case.times is not None
    time, surface = float(case.times[-1]), case.surface
    area, size = case.geometry.outline.area / (4 * np.pi), case.geometry.outline.size
    share = np.sin(np.radians(surface.cap or 180) / 2) ** 2
    # A wall can halve the steady uptake, and a long cell's is a little below that of a sphere of its size.
    steady = 1.0 if isinstance(case.geometry, UnitSphere) else size / 3
    diffusive = steady * time + 2 * area * np.sqrt(case.peclet * time / np.pi)
    reactive = surface.law.reactivity * area * time
    return float(share / (1 / diffusive + 1 / reactive))


def curve_scales(values: NDArray) -> NDArray:
    """The denominators of curves along the last axis, before any floor."""
    size = np.abs(values)
    return np.maximum(size, np.maximum(_PEAK_SHARE * size.max(axis=-1, keepdims=True), _TINY))


def strength(case: Case) -> float:
    """A typical initial concentration: the background's, or a patch's if spread round the cell."""
    spread = (
        patch.content_in(case.geometry) / (4 / 3 * np.pi * max(patch.extent.r_max, 1) ** 3)
        for patch in _known_patches(case)
    )
    return max([abs(case.background.level), abs(case.background.gradient), *spread])


def scales(
    case: Case, name: str, values: NDArray, J_h: NDArray | None = None, times: NDArray | None = None
) -> NDArray:
    """The denominators of the errors of one quantity, at the case's times or the given ones."""
    size = np.abs(values)
    if name == "probes":
        return np.full(size.shape, PROBE_ALLOWANCE * max(size.max(), _PROBE_SHARE * strength(case), _TINY))
    if name == "J_tilde" and J_h is not None:
        return np.maximum(size, np.maximum(J_h, _TINY))
    scale = curve_scales(values)
    if name in ("J", "Q"):
        sloping = 0.0 if J_h is None else _GRADIENT_SHARE * abs(case.background.gradient) * J_h
        if case.times is None:
            return np.maximum(scale, sloping)
        floor = patch_floor(case)
        if name == "J":
            return np.maximum(scale, np.maximum(floor / case.times[-1], sloping))
        return np.maximum(scale, np.maximum(floor, sloping * (case.times if times is None else times)))
    return scale


def errors(
    case: Case, got: Mapping[str, NDArray], exact: Mapping[str, NDArray], times: NDArray | None = None
) -> dict[str, NDArray]:
    """The error of each value of every quantity that both have."""
    found = {}
    for name in (*UPTAKE_NAMES, "probes"):
        if got.get(name) is not None and exact.get(name) is not None:
            truth = np.asarray(exact[name], float)
            with np.errstate(all="ignore"):
                error = np.abs(got[name] - truth) / scales(case, name, truth, exact.get("J_h"), times)
            found[name] = np.where(np.isfinite(error), error, np.inf)
    return found


def deviation(case: Case, got: Mapping[str, NDArray], exact: Mapping[str, NDArray]) -> dict[str, float]:
    """The worst error of every quantity that both have."""
    return {name: float(error.max()) for name, error in errors(case, got, exact).items()}
