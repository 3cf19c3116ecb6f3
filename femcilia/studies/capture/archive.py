"""The saved form of a capture map: one NPZ file without pickles, which docs/capture.md describes."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from femcilia.archive.format import SavedFormat
from femcilia.archive.saved_case import as_saved
from femcilia.errors import InputError
from femcilia.geometry import restored, stored
from femcilia.meshing.plane import PlaneMesh
from femcilia.meshing.user.regions import resolve_regions
from femcilia.model import Case
from femcilia.model.centring import shifted
from femcilia.storage.journal import Journal
from femcilia.studies.capture.hierarchy import Hierarchy, Level

if TYPE_CHECKING:
    from femcilia.studies.capture.map import CaptureMap

FORMAT = SavedFormat("capture map", 3, "Restore it from a copy, or make the map again.")
NAME, OWNER = "capture.npz", "capture"


def write(path: Path, saved: "CaptureMap") -> None:
    case, hierarchy = saved.case, saved._hierarchy
    meshes = list({id(level.mesh): level.mesh for level in hierarchy.levels}.values())
    index = FORMAT.header(case) | {
        "geometry": stored(meshes[0].geometry.shifted(saved._offset)),
        "offset": saved._offset,
        "radius": saved.radius,
        "error": saved.error,
        "tolerance": saved.tolerance,
        "shared_error": hierarchy.shared_error,
        "edge_chance": hierarchy.far_value,
        "layer_meshes": [meshes.index(level.mesh) for level in hierarchy.levels],
    }
    contents = {"index": json.dumps(index).encode()}
    contents |= {f"file_{k}": content for k, content in enumerate(case.files.values())}
    arrays: dict[str, Any] = {name: np.frombuffer(content, np.uint8) for name, content in contents.items()}
    for k, mesh in enumerate(meshes):
        arrays |= {f"points_{k}": mesh.points, f"cells_{k}": mesh.elements}
    for k, level in enumerate(hierarchy.levels):
        arrays |= {f"series_{k}": level.series, f"weights_{k}": level.weights}
    with path.open("wb") as file:
        np.savez(file, background=saved._background, **arrays)


def read(path: Path) -> tuple[Case, float, float, float, Hierarchy, NDArray]:
    """The arguments of a `CaptureMap`, from its file or the folder that holds it."""
    path = Journal(path, OWNER).current(NAME) if path.is_dir() else path
    if not path.is_file():
        raise InputError(f'no saved capture map: "{path}" is missing. Name what `femcilia capture` wrote.')
    with FORMAT.reading(path), path.open("rb") as file, np.lib.npyio.NpzFile(file, allow_pickle=False) as npz:
        arrays = dict(npz)
        return _unpack(FORMAT.parse_index(path, arrays["index"].tobytes()), arrays)


def _unpack(index: dict[str, Any], arrays: Any) -> tuple[Case, float, float, float, Hierarchy, NDArray]:
    files = {name: arrays[f"file_{k}"].tobytes() for k, name in enumerate(index["files"])}
    geometry = restored(index.get("geometry"))
    case = as_saved(index, files, geometry)
    # Formats 1 and 2 solved every map about the origin.
    offset = float(index.get("offset", 0))
    geometry = geometry.shifted(-offset)
    meshes = {
        k: PlaneMesh(arrays[f"points_{k}"], arrays[f"cells_{k}"], geometry) for k in index["layer_meshes"]
    }
    levels = [
        Level(meshes[mesh], arrays[f"series_{k}"], arrays[f"weights_{k}"])
        for k, mesh in enumerate(index["layer_meshes"])
    ]
    radius, error, tolerance = (float(index[name]) for name in ("radius", "error", "tolerance"))
    solved = shifted(resolve_regions(case), -offset) if offset else case
    hierarchy = Hierarchy(levels, solved, radius, float(index["shared_error"]), float(index["edge_chance"]))
    return case, radius, error, tolerance, hierarchy, arrays["background"]
