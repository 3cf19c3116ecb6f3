"""The capture map as users hold it."""

from __future__ import annotations

import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from femcilia.errors import InputError
from femcilia.model import Case, Patch
from femcilia.model.arguments import one_in_case_units
from femcilia.model.at_points import in_domain
from femcilia.model.centring import offset_of
from femcilia.result import Field
from femcilia.result.curves import plain, si_curves
from femcilia.result.immutable import CopiesArrays
from femcilia.storage.folder import OutputFolder
from femcilia.studies.capture import archive
from femcilia.studies.capture.given_patches import checked_patches, integrals_of
from femcilia.studies.capture.hierarchy import Hierarchy, PatchIntegrals
from femcilia.studies.capture.placement import (
    FINER,
    Placement,
    in_metres,
    movable,
    own_patch,
    points_of,
    polar_grid,
)
from femcilia.studies.capture.uptake import PatchUptake
from femcilia.studies.case_kinds import without_supply

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# Cutting hundreds of patches at a shaped cell or a wall is slow, so a placement map there gets three digits.
_PLACEMENT_POINTS = 4


@dataclass(frozen=True, eq=False, repr=False)
class CaptureMap(CopiesArrays):
    """w(x, y, z, t): the chance that a molecule which starts at a point has been eaten by a time.

    A molecule that decays first is not eaten.

    Call it with points, or ask for the `uptake` of any patches: neither solves anything. `error` is the worst
    error in the uptake of the case's patches and of balls of radius ½ within `radius`.
    """

    case: Case
    radius: float
    error: float
    tolerance: float
    _hierarchy: Hierarchy
    _background: NDArray

    def __repr__(self) -> str:
        when = "steady" if self.t is None else f"{len(self.t)} time(s) up to {self.t[-1]:g}"
        return (
            f"<CaptureMap of {self.case.name!r}, {when}, error {self.error:.1e} within r = {self.radius:g}>"
        )

    @cached_property
    def t(self) -> NDArray | None:
        """The case's times. None for a steady map, which holds the chance of ever being eaten."""
        return self.case.times

    @property
    def converged(self) -> bool:
        return bool(self.error <= self.tolerance)

    def __call__(self, x: ArrayLike, y: ArrayLike, z: ArrayLike, t: float | None = None) -> NDArray:
        """The chance of capture at points.

        Parameters
        ----------
        x, y, z : array_like
            Points, which broadcast against each other. In cell radii, or Pint quantities if the case has
            [physical].
        t : float or pint.Quantity, optional
            One of the map's times. By default the last.

        Returns
        -------
        ndarray
            w, which is NaN outside the fluid.

        Raises
        ------
        InputError
            If a coordinate is no length, or the map has no such time.
        """
        return self.field(t)(x, y, z)

    def field(self, t: float | None = None) -> Field:
        """The chance of capture at one time.

        Parameters
        ----------
        t : float or pint.Quantity, optional
            One of the map's times. By default the last.

        Returns
        -------
        Field
            w as a function of points.

        Raises
        ------
        InputError
            If the map has no such time.
        """
        index, level = self._index(t), self._hierarchy.levels[0]
        time = np.inf if self.t is None else float(self.t[index])
        mesh = level.mesh.shifted(self._offset)
        return Field(
            case=self._bare_case,
            time=time,
            mesh=mesh,
            coefficients=level.w(index)[None],
            reach=self.radius - abs(mesh.geometry.centre - self._offset),
            _cure="Make the map with a larger radius.",
        )

    def uptake(self, patches: Patch | Iterable[Patch]) -> PatchUptake:
        """J and Q of a patch, or of each of many, on its own in fluid that holds nothing else.

        That is what the patch adds to the case's uptake. Its Q is also the J that a source of the same shape
        and amplitude adds.

        Parameters
        ----------
        patches : patch or iterable of patches
            Such as `Ball(center=(0, 0, 3), radius=1)`.

        Returns
        -------
        PatchUptake
            For many patches it has a row of J and Q, and an error, for each.

        Raises
        ------
        InputError
            If one is no patch, lacks values in the fluid, is a `Region` while the case has no mesh.file, or
            is unbounded while the map is steady and the fluid has no end.
        """
        found = self._integrate(patches)
        errors = self._hierarchy.relative(found).max(axis=(0, 2))
        if isinstance(patches, Patch):
            return PatchUptake(self.t, found.curves[0, 0], found.curves[1, 0], float(errors[0]), self.case)
        return PatchUptake(self.t, found.curves[0], found.curves[1], errors, self.case)

    def total(self, patches: Patch | Iterable[Patch] | None = None) -> PatchUptake:
        """J and Q of the case's background and some patches together, as `solve` gives them.

        The case's sources and the cell's value or release are included.

        Parameters
        ----------
        patches : patch or iterable of patches, optional
            By default the case's own.

        Returns
        -------
        PatchUptake
            One curve of J and of Q, and their error.

        Raises
        ------
        InputError
            If the map is steady, or `uptake` would refuse a patch.
        """
        if self.t is None:
            raise InputError(
                "a steady map has no total, as a background or a source never runs out. Ask for its uptake."
            )
        each = self._integrate(self.case.patches if patches is None else patches)
        curves, errors = np.array([each.curves, each.errors]).sum(axis=2) + self._background[:2]
        scales = self._hierarchy.scales(curves[:, None], each.floors.sum(keepdims=True))[:, 0]
        error = np.max(errors / np.max([scales, *self._background[2:]], axis=0))
        return PatchUptake(self.t, curves[0], curves[1], float(error), self.case)

    def placement(self, patch: Patch | None = None) -> Placement:
        """Q by the last time of one patch, with its centre all over the fluid within the map's radius.

        Parameters
        ----------
        patch : patch, optional
            By default the case's first. A ball of the same content stands in for a shape that has no centre.

        Returns
        -------
        Placement
            `Q[i, j]` and `error[i, j]` with the centre at `r[i]` and `theta[j]`, and NaN outside the fluid.

        Raises
        ------
        InputError
            If there is no patch to move, a shape without a centre is empty, or `uptake` would refuse it.
        """
        [patch] = checked_patches([own_patch(self.case) if patch is None else patch], self.case)
        geometry = self.case.geometry
        patch = movable(patch, geometry)
        r, theta = self._polar_grid()
        centres = points_of(r, theta, self._offset)
        fluid = in_domain(geometry, centres)
        points = None if geometry.is_spherical else _PLACEMENT_POINTS
        found = self._integrate((patch.moved(centre) for centre in centres[:, fluid].T.tolist()), points)
        Q, error = np.full((2, *fluid.shape), np.nan)
        Q[fluid], error[fluid] = found.curves[1, :, -1], self._hierarchy.relative(found).max(axis=(0, 2))
        return Placement(patch, r, theta, Q, error, self.case, self._offset)

    def table(self, t: float | None = None) -> dict[str, NDArray]:
        """w on a polar grid in the fluid, for `pandas.DataFrame`.

        Parameters
        ----------
        t : float or pint.Quantity, optional
            One of the map's times. By default the last.

        Returns
        -------
        dict of str to ndarray
            `t` unless the map is steady, `rho`, `z` and `w`. With [physical], time and place in SI units too.

        Raises
        ------
        InputError
            If the map has no such time.
        """
        geometry, chance = self.case.geometry, self.field(t)._unchecked
        points = points_of(*self._polar_grid(FINER), self._offset)
        rho, y, z = points[:, in_domain(geometry, points)]
        columns = {} if self.t is None else {"t": np.full(len(z), chance.time)}
        columns |= {"rho": rho, "z": z, "w": chance(rho, y, z)}
        if units := self.case.physical:
            columns |= si_curves(units, t=columns.get("t")) | in_metres(rho, z, units)
        return columns

    def to_dict(self) -> dict[str, Any]:
        """The object that `femcilia capture --json` prints, but for its `modes`.

        Returns
        -------
        dict
            The map's `t`, `radius`, `error` and `converged`. Unless it is steady, the curves of `total()`
            too.
        """
        data = {"t": None, "radius": self.radius, "error": plain(self.error), "converged": self.converged}
        if self.t is None:
            return data
        total = self.total()
        data |= plain({"t": self.t, "J": total.J, "Q": total.Q, "uptake_error": total.error})
        if total.physical:
            data["physical"] = plain(total.physical)
        return data

    def plot(self, ax: Axes | None = None, t: float | None = None, **style: Any) -> Axes:
        """Draw w out to the map's radius.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default on a new figure.
        t : float or pint.Quantity, optional
            One of the map's times. By default the last.
        **style
            Passed to matplotlib's `imshow`, such as `cmap`, `norm` or `vmin`.

        Returns
        -------
        matplotlib.axes.Axes
            The axes drawn on.

        Raises
        ------
        InputError
            If the map has no such time.
        """
        from femcilia.plots.capture import plot_capture

        return plot_capture(self.field(t), ax, radius=self.radius, **style)

    def save(self, directory: str | os.PathLike[str]) -> list[Path]:
        """Write the map to capture.npz, in place of an earlier one.

        Parameters
        ----------
        directory : str or path
            The folder. It is made if it is missing.

        Returns
        -------
        list of Path
            The files written.

        Raises
        ------
        InputError
            If the folder cannot be written to.
        """
        with OutputFolder(directory, archive.OWNER, case=self.case) as folder:
            archive.write(folder.path(archive.NAME), self)
        return folder.written

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> CaptureMap:
        """Read what `save` or `femcilia capture` wrote.

        Parameters
        ----------
        path : str or path
            The file, or its folder.

        Returns
        -------
        CaptureMap
            With its case.

        Raises
        ------
        InputError
            If there is no saved map, it is damaged, or its format is newer than this femcilia.
        """
        return cls(*archive.read(Path(path)))

    @property
    def _offset(self) -> float:
        """The z about which the map was solved, and its radius is measured."""
        return offset_of(self._hierarchy.case)

    def _polar_grid(self, finer: int = 1) -> tuple[NDArray, NDArray]:
        return polar_grid(self.radius, self._hierarchy.case.geometry, finer)

    @cached_property
    def _bare_case(self) -> Case:
        return without_supply(self.case).replace(patches=())

    def _index(self, t: float | None) -> int:
        t = one_in_case_units("time", self.case.physical, t=t)
        if t is None or (self.t is None and t == np.inf):
            return -1
        if self.t is None:
            raise InputError(f"t: a steady map has no time {t!r}. Leave t out, or add [time] to the case.")
        index = int(np.abs(self.t - t).argmin())
        if not np.isclose(self.t[index], t, rtol=1e-9, atol=0):
            raise InputError(
                f"t: the map has no time {t:g}, and the nearest is {self.t[index]:.10g}. Add it to time.at."
            )
        return index

    def _integrate(self, patches: Patch | Iterable[Patch], points: int | None = None) -> PatchIntegrals:
        return integrals_of(checked_patches(patches, self.case), self._hierarchy, points)
