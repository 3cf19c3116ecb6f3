"""Reads what `saving` wrote."""

import hashlib
import math
import os
import shutil
import tempfile
import weakref
import zipfile
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from femcilia.archive.measures import SavedMeasures
from femcilia.archive.saved_case import as_saved
from femcilia.archive.saving import ARCHIVE, FORMAT, INDEX, OWNER
from femcilia.errors import InputError
from femcilia.geometry import restored
from femcilia.meshing.plane import PlaneMesh
from femcilia.meshing.user.regions import resolve_regions
from femcilia.model import Case
from femcilia.storage.journal import Journal

# Smaller archives are held in memory, so that thousands of loaded results do not run out of file handles.
_IN_MEMORY = 2 * 2**20
_OPTIONAL_CURVES = ("J_h", "J_tilde", "surface_concentration", "enhancement", "probes")
_OF_REGION = ("threshold", "volume", "z_min", "z_max", "rho_max")


def load(directory: str | os.PathLike[str], make_field: Callable[..., Any]) -> dict[str, Any]:
    """The arguments of the `Result` saved in `directory`."""
    directory = Path(directory)
    if directory.name in (INDEX, ARCHIVE) and directory.is_file():
        directory = directory.parent
    journal = Journal(directory, OWNER)
    path = journal.current(INDEX)
    if not path.is_file():
        lack = f"has no {INDEX}" if directory.is_dir() else "is not a folder"
        raise InputError(f'no saved result: "{directory}" {lack}. Name a folder that `femcilia run` wrote.')
    with FORMAT.reading(path):
        index = FORMAT.parse_index(path, path.read_bytes())
    with FORMAT.reading(journal.current(ARCHIVE)):
        archive = _Archive(journal.current(ARCHIVE))
    with FORMAT.reading(path):
        if archive.sha256 != index["archive_sha256"]:
            raise ValueError(f"{ARCHIVE} is cut off, changed, or from another run")
        files = {name: archive.read(f"files/{name}").tobytes() for name in index["files"]}
        measures = SavedMeasures.of(index)
        geometry = next((restored(entry.get("geometry")) for entry in index["snapshots"]), None)
        case = as_saved(index, files, geometry, measures)
        return {
            "case": case,
            **_curves(index),
            "plume": tuple(map(_region, index.get("plume", ()))) or None,
            "method": str(index["method"]),
            "error": _estimate(index["error"]),
            "outline_error": _estimate(index["outline_error"]) if "outline_error" in index else None,
            "converged": bool(index["converged"]),
            "dofs": int(index["dofs"]),
            "seconds": float(index["seconds"]),
            "tolerance": float(index["tolerance"]),
            "warnings": tuple(map(str, index["warnings"])),
            "error_parts": {name: _estimate(part) for name, part in index["error_parts"].items()},
            "fields": _SavedFields(case, archive, index["snapshots"], make_field),
            "_saved_measures": measures,
        }


def _region(entry: Mapping[str, Any]) -> dict[str, float | None]:
    return {name: None if entry[name] is None else float(entry[name]) for name in _OF_REGION}


def _estimate(value: float | None) -> float:
    return math.inf if value is None else float(value)


def _curves(index: dict[str, Any]) -> dict[str, NDArray | None]:
    steady = index["t"] is None
    rows = 1 if steady else len(index["t"])
    required = ["J"] if steady else ["t", "J", "Q"]
    curves: dict[str, NDArray | None] = {"t": None, "Q": None}
    for name in required + [name for name in _OPTIONAL_CURVES if name in index]:
        curves[name] = values = np.array(index[name], float)
        if values.ndim != (2 if name == "probes" else 1) or len(values) != rows or rows == 0:
            raise ValueError(f'"{name}" does not have one entry per time')
    return curves


class _Archive:
    """A private copy of the arrays, so that a loaded result outlives whatever happens to its folder."""

    def __init__(self, path: Path) -> None:
        self.path = path
        copy = tempfile.SpooledTemporaryFile(_IN_MEMORY)  # noqa: SIM115 (closed with this object)
        weakref.finalize(self, copy.close)
        with path.open("rb") as original:
            self.sha256 = hashlib.file_digest(original, "sha256").hexdigest()
            original.seek(0)
            shutil.copyfileobj(original, copy)
        self._members = zipfile.ZipFile(copy)

    def read(self, name: str) -> NDArray:
        with self._members.open(f"{name}.npy") as member:
            return np.lib.format.read_array(member, allow_pickle=False)


def _reach(entry: dict[str, Any]) -> float | None:
    """None in formats 1 and 2, whose fields all have the usual reach."""
    return _estimate(entry["reach"]) if "reach" in entry else None


class _SavedFields(Mapping[float, Any]):
    """Unpacks a field each time it is asked for, and keeps none."""

    def __init__(
        self, case: Case, archive: _Archive, snapshots: list[dict[str, Any]], make: Callable[..., Any]
    ) -> None:
        self._case, self._archive, self._make = case, archive, make
        self._entries = {
            math.inf if entry["t"] is None else float(entry["t"]): (
                number,
                entry["error"],
                _reach(entry),
                restored(entry.get("geometry")),
            )
            for number, entry in enumerate(snapshots)
        }
        # The field at t = 0 is not stored: it is the patches themselves.
        if 0 in self._entries and not all(patch._has_values for patch in resolve_regions(case).patches):
            del self._entries[0]

    def __getitem__(self, time: float) -> Any:
        number, error, reach, geometry = self._entries[time]
        with FORMAT.reading(self._archive.path):
            points, elements, coefficients = (
                self._archive.read(f"fields/{number}/{part}") for part in ("points", "cells", "coefficients")
            )
        mesh = PlaneMesh(points, elements, geometry)
        return self._make(
            case=self._case, time=float(time), mesh=mesh, coefficients=coefficients, error=error, reach=reach
        )

    def __contains__(self, time: object) -> bool:
        return time in self._entries

    def __iter__(self) -> Iterator[float]:
        return iter(self._entries)

    def __len__(self) -> int:
        return len(self._entries)
