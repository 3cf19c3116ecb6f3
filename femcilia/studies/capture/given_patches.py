"""The patches that a caller hands to a map: checked as its case would check them, and integrated."""

from collections.abc import Iterable, Sequence

import numpy as np

from femcilia.errors import InputError
from femcilia.geometry import Geometry
from femcilia.meshing.user.regions import resolve_regions
from femcilia.model import Case, Patch
from femcilia.model.centring import offset_of
from femcilia.model.patches import Data, Region
from femcilia.studies.capture.hierarchy import Hierarchy, PatchIntegrals

_PATCHES_AT_ONCE = 500  # bounds the memory that their moments take


def checked_patches(patches: Patch | Iterable[Patch], case: Case) -> Sequence[Patch]:
    """With their files read in the case's units, and their regions found in its mesh."""
    listed = list(patches) if isinstance(patches, Iterable) and not isinstance(patches, Patch) else [patches]
    for number, patch in enumerate(listed, 1):
        _check_kind(patch, case, f"patch {number}")
    listed = [patch._in_case(case) if isinstance(patch, Data) else patch for patch in listed]
    for number, patch in enumerate(listed, 1):
        patch._check_missing(case.geometry, f"patch {number}")
    return _with_regions_resolved(listed, case)


def _check_kind(patch: object, case: Case, place: str) -> None:
    if not isinstance(patch, Patch):
        raise InputError(
            f"{place}: expected a patch, not a {type(patch).__name__}. "
            "Make one such as Ball(center=(0, 0, 3), radius=1)."
        )
    if case.time is not None or isinstance(patch, Region):
        return
    if not patch.bounded and np.isinf(case.geometry.radius):
        effect = "a steady map cannot cover it" if case.reaction.decay else "its uptake grows for ever"
        raise InputError(f'{place}: a "{patch.shape}" patch has no end, so {effect}. Add [time] to the case.')


def _with_regions_resolved(patches: Sequence[Patch], case: Case) -> Sequence[Patch]:
    regions = [patch for patch in patches if isinstance(patch, Region)]
    if not regions:
        return patches
    if case.mesh.file is None:
        raise InputError("a region is a named part of a mesh. Make the map from a case with mesh.file.")
    # A steady case may have no patches.
    with_regions = case.replace(patches=regions, time=case.time or {"at": [1]})
    resolved = iter(resolve_regions(with_regions).patches)
    return [next(resolved) if isinstance(patch, Region) else patch for patch in patches]


def integrals_of(patches: Sequence[Patch], hierarchy: Hierarchy, points: int | None) -> PatchIntegrals:
    """Of checked patches in the user's frame. `points` are as in `PatchMoments.of`."""
    if offset := offset_of(hierarchy.case):
        patches = [patch._shifted(-offset) for patch in patches]
    _, time_count, _ = hierarchy.levels[0].weights.shape
    shape = 2, len(patches), time_count
    integrals = PatchIntegrals(curves=np.zeros(shape), errors=np.zeros(shape), floors=np.zeros(len(patches)))
    in_fluid = [k for k, patch in enumerate(patches) if _may_reach(patch, hierarchy.case.geometry)]
    for first in range(0, len(in_fluid), _PATCHES_AT_ONCE):
        batch = in_fluid[first : first + _PATCHES_AT_ONCE]
        of_batch = hierarchy.integrate_patches([patches[k] for k in batch], points=points)
        integrals.curves[:, batch] = of_batch.curves
        integrals.errors[:, batch] = of_batch.errors
        integrals.floors[batch] = of_batch.floors
    return integrals


def _may_reach(patch: Patch, geometry: Geometry) -> bool:
    """Whether some of the patch may lie in the fluid."""
    if geometry.is_spherical and (patch.inside_cell or patch.extent.r_max <= geometry.outline.size):
        return False
    return not patch.bounded or patch.extent.r_min < geometry.farthest_fluid
