"""A case: everything that defines one problem, as immutable data."""

import hashlib
import json
import math
import os
from collections.abc import Callable, Mapping
from functools import cached_property, partial
from pathlib import Path
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import AfterValidator, Field, ValidationError, model_validator

from femcilia.errors import InputError, require_kind, shown
from femcilia.formats.data_file import DataFile
from femcilia.geometry import Geometry
from femcilia.geometry.base import spherical
from femcilia.limits import MAX_PATCHES, MAX_PECLET, MIN_PECLET
from femcilia.model.arguments import in_case_units, one_in_case_units
from femcilia.model.base import Model, listed, lower_keys
from femcilia.model.casefile.reading import CaseText, folder_name
from femcilia.model.casefile.settings import apply_settings, split_key
from femcilia.model.casefile.writing import detach, tabulate
from femcilia.model.cell import Cell, Domain, fluid_round
from femcilia.model.cell_size import sized_by_cell
from femcilia.model.centring import offset_of, shifted
from femcilia.model.consistency import ON_SURFACE, check_consistent
from femcilia.model.files import FileSource, files_from, reopened
from femcilia.model.flows.flow import STROKE_KEYS, Flow, Leg
from femcilia.model.flows.velocity import Velocity
from femcilia.model.messages import input_error
from femcilia.model.patches import AnyPatch, Patch
from femcilia.model.physical import Physical
from femcilia.model.prey import beyond_capture, only_prey, scales_for
from femcilia.model.quantities import Number, in_scales, within
from femcilia.model.sections import Background, Mesh, Output, Reaction, Solver
from femcilia.model.sources import AnySource
from femcilia.model.surface import Surface
from femcilia.model.times import Time, reported_times
from femcilia.model.totals import spread_totals

_TABLES: dict[str, type[Model]] = {
    "background": Background,
    "surface": Surface,
    "reaction": Reaction,
    "time": Time,
    "solver": Solver,
    "output": Output,
}
_HOMES = {key: table for table, model in _TABLES.items() for key in model.model_fields}
_HOMES |= dict.fromkeys(("aspect", "length", "width"), "cell") | {"wall": "domain"}
_HOMES |= dict.fromkeys(("kind", "schedule", "normalize", "strain", *STROKE_KEYS), "flow")


class _Scaled(Model):
    """Reads [physical] ahead of the tables that need it, and places its errors."""

    physical: Physical


def _require_settings(settings: object) -> None:
    require_kind("settings", settings, Mapping, 'Write them like {"flow.mode": 2}.')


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
    patches: Annotated[tuple[AnyPatch, ...], listed(MAX_PATCHES), Field(alias="patch")] = ()
    surface: Surface = Field(default_factory=Surface)
    reaction: Reaction = Field(default_factory=Reaction)
    sources: Annotated[tuple[AnySource, ...], listed(MAX_PATCHES), Field(alias="source")] = ()
    time: Time | None = None
    solver: Solver = Field(default_factory=Solver)
    mesh: Mesh = Field(default_factory=Mesh)
    output: Output = Field(default_factory=Output)

    _misplaced_keys: ClassVar[Mapping[str, str]] = {
        key: f"It belongs under [{table}], as {table}.{key}." for key, table in _HOMES.items()
    }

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
        return cls._from_text(CaseText.of_file(path), settings)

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
        return cls._from_text(CaseText.of_example(name), settings)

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
        return cls._load(data, None, Path() if files is None else files, "case")

    @classmethod
    def _from_text(cls, text: CaseText, settings: Mapping[str, Any] | None) -> "Case":
        return cls._load(text.table, settings, text.folder, text.origin, text.name)

    @classmethod
    def _load(
        cls,
        table: Any,
        settings: Mapping[str, Any] | None,
        source: FileSource,
        origin: str,
        name: str = "case",
    ) -> "Case":
        try:
            if not isinstance(table, Mapping):
                raise InputError(f"must be a table of keys and values, not {shown(table)}.")
            table = {"name": name} | lower_keys(table)
            _require_settings(settings or {})
            changes = {".".join(split_key(key)): value for key, value in (settings or {}).items()}
            # The table's quantities need their scales, even if a Péclet number is then to displace those.
            later = {"peclet": changes.pop("peclet")} if "physical" in table and "peclet" in changes else {}
            with files_from(source):
                geometry_of = partial(cls._geometry_of, source)
                case = cls.model_validate(apply_settings(table, changes, geometry_of) if changes else table)
        except ValidationError as error:
            raise input_error(error, origin) from None
        except InputError as error:
            raise InputError(f"{origin}: {error}") from None
        except RecursionError:
            raise InputError(f"{origin}: tables are nested too deeply. Check the dots in its keys.") from None
        return case.with_settings(later) if later else case

    @classmethod
    def _geometry_of(cls, source: FileSource, table: Mapping[str, Any]) -> Geometry:
        """The fluid round the cell of a table whose other parts need not be valid yet."""
        parts = {key: table[key] for key in ("cell", "domain", "physical") if table.get(key) is not None}
        scales = {} if "physical" in parts else {"peclet": 1}
        others = {"flow": {"kind": "none"}, "surface": only_prey(table.get("surface"))}
        return cls._load(parts | scales | others, None, source, "the cell")._round_cell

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
        _require_settings(settings)
        # Quantities that were given with units are read again in the new scales.
        rescaled = any(self._is_rescaled_by(split_key(key), value) for key, value in settings.items())
        table = tabulate(self, self._scales) if rescaled else self._stated()
        return self._load(
            apply_settings(table, settings, partial(self._geometry_of, Path())), None, Path(), self.name
        )

    def _is_rescaled_by(self, key: tuple[str, ...], value: Any) -> bool:
        if key[0] == "physical":
            return value is not None or key == ("physical", "radius")
        return key[0] == "cell" and self.physical is not None and self.physical._radius_is_derived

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

        def identify(part: Any) -> str:
            return (
                part.suffix + hashlib.sha256(part.content).hexdigest()
                if isinstance(part, DataFile)
                else part.marker
            )

        table = tabulate(self, {}) | {"name": None}
        if self.physical and self.physical._radius_is_derived:
            # In cell radii, cells of one shape have the same length and width.
            table["physical"]["radius"] = self.physical.length
        return hashlib.sha256(json.dumps(table, sort_keys=True, default=identify).encode()).hexdigest()

    def _compared(self) -> dict[str, Any]:
        return super()._compared() | {"name": None}

    @property
    def _scales(self) -> Mapping[str, float]:
        return self.physical.scales if self.physical else {}

    @cached_property
    def geometry(self) -> Geometry:
        """Where c is defined: in the fluid, and outside any surface of capture."""
        prey_radius = self.surface.prey_radius
        return beyond_capture(self._round_cell, prey_radius) if prey_radius else self._round_cell

    @cached_property
    def _round_cell(self) -> Geometry:
        """Where the fluid flows."""
        return fluid_round(self.cell, self.domain)

    @cached_property
    def legs(self) -> tuple[Leg, ...]:
        """The steady flows round this cell, in order of time."""
        return tuple(leg.on(self._round_cell) for leg in self.flow.legs)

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
    def flow_changes(self) -> bool:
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
        x, y, z = np.broadcast_arrays(*in_case_units("length", self.physical, x=x, y=y, z=z))
        slope = self.background.slope
        field = self.background.level + slope[0] * x + slope[2] * z
        for patch in self.patches:
            field = field + patch.values(x, y, z)
        return field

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
        return self._of_flow(lambda u, points: u.cartesian(points), x, y, z, t)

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
        return self._of_flow(lambda u, points: u.stream_function(*spherical(points)[:2]), x, y, z, t)

    def _of_flow(self, function: Callable[..., NDArray], x: Any, y: Any, z: Any, t: float | None) -> NDArray:
        points = np.array(np.broadcast_arrays(*in_case_units("length", self.physical, x=x, y=y, z=z)))
        time = one_in_case_units("time", self.physical, t=t) or 0.0
        if not time >= 0:
            raise InputError(f"t: {time:g} is before the start. Give a time from 0 on.")
        return self._round_cell.evaluate_in_fluid(
            lambda at: function(self.flow_at(time), at), points, ON_SURFACE
        )

    @model_validator(mode="wrap")
    @classmethod
    def _in_physical_scales(cls, table: Any, build: Callable[[Any], Self]) -> Self:
        if not isinstance(table, Mapping):
            return build(table)
        table = cls._tidied(table)
        if "peclet" in table and "physical" in table:
            raise InputError('"peclet" and [physical] exclude each other, as [physical] sets Pe. Keep one.')
        if "peclet" not in table and "physical" not in table:
            for name, part in table.items():
                if isinstance(part, Mapping) and "peclet" in lower_keys(part):
                    raise InputError(f'"peclet" stands in [{name}]. Move it above the first table.')
            raise InputError(
                'the key "peclet" is missing. Add peclet = 10, say, above the first table, or add [physical].'
            )
        if "flow" not in table:
            raise InputError('[flow] is missing. Add it, with mode = 1 for instance, or kind = "none".')
        if "peclet" in table:
            with in_scales(None):
                return build(reopened(table, None))
        physical = _Scaled.model_validate({"physical": table["physical"]}).physical
        if physical._radius_is_derived:
            physical, table["cell"] = sized_by_cell(physical, table.get("cell"))
        physical = scales_for(physical, table.get("surface"))
        with in_scales(physical.scales):
            return build(reopened(table, physical.scales) | {"physical": physical, "peclet": physical.peclet})

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        check_consistent(self)
        if self.cell._has_outline:
            vars(self).update(spread_totals(self))
        return self
