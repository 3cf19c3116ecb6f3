"""A case: everything that defines one problem, as immutable data."""

import math
import os
from collections.abc import Callable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import AfterValidator, Field, model_validator

from femcilia.geometry import Geometry
from femcilia.limits import MAX_PATCHES, MAX_PECLET, MIN_PECLET
from femcilia.model.at_points import given_points, initial_field_at, stream_function_at, velocity_at
from femcilia.model.base import Model, listed
from femcilia.model.case_loading import MISPLACED_KEYS, built_in_its_scales, case_with_settings, load_case
from femcilia.model.casefile.reading import CaseText, folder_name
from femcilia.model.casefile.writing import detach, hash_of, tabulate
from femcilia.model.cell import Cell, Domain, fluid_round
from femcilia.model.centring import offset_of, shifted
from femcilia.model.consistency import check_consistent
from femcilia.model.flows.flow import Flow, Leg
from femcilia.model.flows.velocity import Velocity
from femcilia.model.patches import Patch
from femcilia.model.physical import Physical
from femcilia.model.prey import beyond_capture
from femcilia.model.quantities import Number, within
from femcilia.model.sections import Background, Mesh, Output, Reaction, Solver
from femcilia.model.sources import AnyInitialPatch, AnySource
from femcilia.model.surface import Surface
from femcilia.model.times import Time, reported_times
from femcilia.model.totals import spread_totals


class Case(Model):
    """One problem: a cell, its flow, the nutrient round it, and what to report.

    Each part is an object or a dict with the keys of the case file:

        Case(peclet=10, flow=Flow(mode=1), patches=[Ball(center=(3, 0, 0), radius=1)], time=Time(at=[1, 2]))
    """

    name: Annotated[str, AfterValidator(folder_name)] = Field(
        default="case", description="Names the results. By default, the name of the file."
    )
    # The default is never used: [physical] supplies the value, or the case is refused.
    peclet: Annotated[Number, within(MIN_PECLET, MAX_PECLET)] = Field(
        default_factory=lambda: math.nan, description="Pe = aU/D."
    )
    physical: Physical | None = None
    cell: Cell = Field(default_factory=Cell)
    domain: Domain = Field(default_factory=Domain)
    flow: Flow
    background: Background = Field(default_factory=Background)
    patches: Annotated[tuple[AnyInitialPatch, ...], listed(MAX_PATCHES), Field(alias="patch")] = ()
    surface: Surface = Field(default_factory=Surface)
    reaction: Reaction = Field(default_factory=Reaction)
    sources: Annotated[tuple[AnySource, ...], listed(MAX_PATCHES), Field(alias="source")] = ()
    time: Time | None = None
    solver: Solver = Field(default_factory=Solver)
    mesh: Mesh = Field(default_factory=Mesh)
    output: Output = Field(default_factory=Output)

    _misplaced_keys: ClassVar[Mapping[str, str]] = MISPLACED_KEYS

    @classmethod
    def from_file(cls, path: str | os.PathLike[str], settings: Mapping[str, Any] | None = None) -> "Case":
        """Read a case file, and the data files that it names.

        Parameters
        ----------
        path : str or path
            A TOML file. The names of data files are relative to its folder.
        settings : mapping, optional
            Changes by dotted key, as in `with_settings`.

        Returns
        -------
        Case
            Named after the file, unless the file gives a name.

        Raises
        ------
        InputError
            If a file cannot be read, or the case is not valid with these settings.
        """
        return load_case(cls, CaseText.of_file(path), settings)

    @classmethod
    def from_example(cls, name: str, settings: Mapping[str, Any] | None = None) -> "Case":
        """One of the bundled cases.

        Parameters
        ----------
        name : str
            One of those that `femcilia example` lists.
        settings : mapping, optional
            Changes by dotted key, as in `with_settings`.

        Returns
        -------
        Case
            The example, with the settings made.

        Raises
        ------
        InputError
            If there is no such example, or the settings make it invalid.
        """
        return load_case(cls, CaseText.of_example(name), settings)

    @classmethod
    def from_dict(cls, data: Mapping[str, Any], files: Mapping[str, bytes] | None = None) -> "Case":
        """The inverse of `to_dict` and `files`.

        Parameters
        ----------
        data : mapping
            The keys and tables of a case file.
        files : mapping of str to bytes, optional
            The contents of data files by name. If given, names are looked up here and never on the disk.

        Returns
        -------
        Case
            The case that the data describe.

        Raises
        ------
        InputError
            If the case is not valid, or a data file cannot be found or read.
        """
        return load_case(cls, CaseText(data, Path() if files is None else files, origin="case"))

    def with_settings(self, settings: Mapping[str, Any]) -> "Case":
        """A copy with values set by dotted key.

        Parameters
        ----------
        settings : mapping
            Such as {"flow.mode": 2, "patch.0.radius": 0.5}. A setting displaces the keys that it excludes,
            and None removes a key.

        Returns
        -------
        Case
            The changed copy.

        Raises
        ------
        InputError
            If a key is unknown, or the changed case is not valid.
        """
        return case_with_settings(self, settings)

    def replace(self, **fields: Any) -> "Case":
        """A copy with whole fields replaced, checked like a new case.

        Parameters
        ----------
        **fields
            New values by name, such as `peclet=100` or `flow=Flow(mode=2)`. None removes a part.

        Returns
        -------
        Case
            The changed copy.

        Raises
        ------
        InputError
            If a name is unknown, or the changed case is not valid.
        """
        return self.with_settings(fields)

    def _stated(self) -> dict[str, Any]:
        return {
            key: value for key, value in super()._stated().items() if key != "peclet" or not self.physical
        }

    def to_dict(self) -> dict[str, Any]:
        """The case as plain data, which `from_dict` reads.

        Returns
        -------
        dict
            The keys and tables of a case file, without defaults. Its file names are the keys of `files`.
        """
        return detach(tabulate(self, self._scales), {})

    def to_toml(self) -> str:
        """The case as a case file.

        Returns
        -------
        str
            TOML text. It has no name, and takes that of the file in which it is saved. Put `files` beside it.
        """
        import tomli_w

        return tomli_w.dumps({key: value for key, value in self.to_dict().items() if key != "name"})

    @property
    def files(self) -> dict[str, bytes]:
        """The contents of the case's data files, under distinct names without folders."""
        files: dict[str, bytes] = {}
        detach(tabulate(self, self._scales), files)
        return files

    def fingerprint(self) -> str:
        """A hash of all that bears on the result: every key but the name, and the contents of the files."""
        table = tabulate(self, {}) | {"name": None}
        if self.physical and self.physical._radius_is_derived:
            # In cell radii, cells of one shape have the same length and width.
            table["physical"]["radius"] = self.physical.length
        return hash_of(table)

    def _compared(self) -> dict[str, Any]:
        return super()._compared() | {"name": None}

    @property
    def _scales(self) -> Mapping[str, float]:
        return self.physical.scales if self.physical else {}

    @cached_property
    def geometry(self) -> Geometry:
        """Where c is defined: in the fluid, and outside any surface of capture."""
        prey_radius = self.surface.prey_radius
        return beyond_capture(self._flow_geometry, prey_radius) if prey_radius else self._flow_geometry

    @cached_property
    def _flow_geometry(self) -> Geometry:
        """Where the fluid flows: up to the cell itself, also with prey."""
        return fluid_round(self.cell, self.domain)

    @cached_property
    def legs(self) -> tuple[Leg, ...]:
        """The steady flows round this cell, in order of time."""
        return tuple(leg.on(self._flow_geometry) for leg in self.flow.legs)

    @cached_property
    def _centred(self) -> "Case":
        """With the geometry's centre at the origin. A user's mesh and its regions stay in place."""
        return self if self.mesh.file else shifted(self, -self.geometry.centre)

    def flow_at(self, time: float) -> Velocity:
        """The flow of the leg that is active then. A switching time belongs to the earlier leg."""
        return next(leg.velocity for leg in self.legs if time <= leg.until)

    @property
    def tolerance(self) -> float:
        return self.solver.tolerance

    @property
    def times(self) -> NDArray | None:
        """The rising, positive times at which J is reported. None in a steady case."""
        return self._times.copy() if self.time else None

    @cached_property
    def _times(self) -> NDArray:
        assert self.time
        return reported_times(self.time, [leg.until for leg in self.flow.legs[:-1]])

    @property
    def last_time(self) -> float:
        """inf in a steady case."""
        return float(self._times[-1]) if self.time else math.inf

    @property
    def _flow_changes(self) -> bool:
        """Whether a schedule switches before the last time."""
        return self.flow.legs[0].until < self.last_time

    @property
    def snapshots(self) -> tuple[float, ...]:
        return tuple(map(float, self.time.snapshots)) if self.time else ()

    @property
    def probes(self) -> NDArray:
        return np.array(self.output.probes, dtype=float).reshape(-1, 3)

    @property
    def axisymmetric(self) -> bool:
        return not self.background.slope[0] and all(shape.axisymmetric for shape in self._shapes)

    @property
    def _shapes(self) -> tuple[Patch, ...]:
        """The patches, and then the sources."""
        return (*self.patches, *self.sources)

    @property
    def _named_shapes(self) -> dict[str, Patch]:
        """By their places in a message, such as "patch 1"."""
        patches = {f"patch {number}": patch for number, patch in enumerate(self.patches, 1)}
        return patches | {f"source {number}": source for number, source in enumerate(self.sources, 1)}

    @property
    def _only_absorbs(self) -> bool:
        """Whether nothing is released, decays or is supplied."""
        surface = self.surface
        return not (surface.value or surface.release is not None or self.reaction.decay or self.sources)

    @property
    def _adds_solute(self) -> bool:
        """Whether a release or a source adds it at a given rate."""
        return bool(self.surface.release or self.sources)

    @property
    def _absorbs_linearly(self) -> bool:
        """Only then do J_h and J_tilde have a meaning."""
        return self._only_absorbs and not self.surface._saturates

    @property
    def _resting_level(self) -> float:
        """The level to which c decays. It is the user's, even if the case has been moved along a gradient."""
        _, _, slope_along_z = self.background.slope
        return float(self.background.level - slope_along_z * offset_of(self))

    def _remaining(self, t: "ArrayLike") -> NDArray:
        """The share of a disturbance that decay has left by these times."""
        decay = self.reaction.decay
        return np.exp(-decay * np.asarray(t)) if decay else np.ones_like(t, float)

    def initial_field(self, x: "ArrayLike", y: "ArrayLike", z: "ArrayLike") -> NDArray:
        """c at t = 0: the background plus the patches.

        Parameters
        ----------
        x, y, z : array_like
            Points, which broadcast against each other. In cell radii, or Pint quantities if the case has
            [physical].

        Returns
        -------
        ndarray
            c at the points. Those inside the cell get no special treatment.

        Raises
        ------
        InputError
            If a coordinate is no length, or a patch is a `Region`, which only `result.field(0)` can show.
        """
        return initial_field_at(self, given_points(self, x, y, z))

    def velocity(self, x: "ArrayLike", y: "ArrayLike", z: "ArrayLike", t: float | None = None) -> NDArray:
        """The velocity of the fluid, in the cell's frame.

        Parameters
        ----------
        x, y, z : array_like
            Points, which broadcast against each other. In cell radii, or Pint quantities if the case has
            [physical].
        t : float or pint.Quantity, optional
            Picks the leg of a schedule; by default the first. A switching time belongs to the earlier leg.

        Returns
        -------
        ndarray
            (u_x, u_y, u_z) along the first axis, in units of U. NaN outside the fluid.

        Raises
        ------
        InputError
            If a coordinate is no length, or `t` is not one time from 0 on.
        """
        return velocity_at(self, given_points(self, x, y, z), t)

    def stream_function(
        self, x: "ArrayLike", y: "ArrayLike", z: "ArrayLike", t: float | None = None
    ) -> NDArray:
        """Stokes's ψ, with u_z = ∂ψ/∂ρ / ρ.

        Parameters
        ----------
        x, y, z : array_like
            Points, which broadcast against each other. In cell radii, or Pint quantities if the case has
            [physical].
        t : float or pint.Quantity, optional
            Picks the leg of a schedule; by default the first. A switching time belongs to the earlier leg.

        Returns
        -------
        ndarray
            ψ in units of U a². It is 0 on the axis and the cell, and NaN outside the fluid.

        Raises
        ------
        InputError
            If a coordinate is no length, or `t` is not one time from 0 on.
        """
        return stream_function_at(self, given_points(self, x, y, z), t)

    @model_validator(mode="wrap")
    @classmethod
    def _in_physical_scales(cls, table: Any, build: Callable[[Any], Self]) -> Self:
        if not isinstance(table, Mapping):
            return build(table)
        return built_in_its_scales(cls._tidied(table), build)

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        check_consistent(self)
        if self.cell._has_outline:
            vars(self).update(spread_totals(self))
        return self
