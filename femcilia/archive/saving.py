"""Writes the saved form of a result, which docs/output.md describes."""

from __future__ import annotations

import json
import math
import os
import zipfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from femcilia.archive.format import SavedFormat
from femcilia.errors import InputError
from femcilia.geometry import stored
from femcilia.storage.folder import OutputFolder
from femcilia.storage.journal import Journal, digest

if TYPE_CHECKING:
    from femcilia.result import Field, Result

FORMAT = SavedFormat("saved result", 3, "Restore the folder from a copy, or run its case.toml again.")
INDEX, ARCHIVE = "result.json", "result.npz"
# `save`, `run` and `plot` write as one owner, so that a new result takes the old one's figures with it.
OWNER = "run"


def save(result: Result, directory: str | os.PathLike[str]) -> None:
    with OutputFolder(directory, OWNER, case=result.case) as folder:
        index, earlier = write_result(result, folder), folder.directory / INDEX
        # Tables and figures of this very result are not stale.
        folder.keep = earlier.is_file() and earlier.read_bytes() == index.read_bytes()


def check_replaceable(directory: Path) -> None:
    """A result's two files have fixed names, so a stranger's file under one of them must stop the run."""
    journal = Journal(directory, OWNER)
    index = journal.current(INDEX)
    if index.is_file() and b'"format_version"' in index.read_bytes():
        return
    for name in (INDEX, ARCHIVE):
        if os.path.lexists(directory / name) and name not in journal.owned():
            raise InputError(
                f'"{directory / name}" is not part of a saved result, and saving would overwrite it. '
                "Rename it, or choose another folder."
            )


def write_result(result: Result, folder: OutputFolder) -> Path:
    """Stage a result in `folder`, and return the staged index."""
    case, fields = result.case, result.fields
    check_replaceable(folder.directory)
    index, archive = folder.path(INDEX, overwrite=True), folder.path(ARCHIVE, overwrite=True)
    with zipfile.ZipFile(archive, "w") as members:
        for name, content in case.files.items():
            _store(members, f"files/{name}", np.frombuffer(content, np.uint8))
        snapshots = [_store_field(members, k, t, fields[t]) for k, t in enumerate(sorted(fields))]
    contents = (
        FORMAT.header(case) | result.to_dict() | {"snapshots": snapshots, "archive_sha256": digest(archive)}
    )
    index.write_text(json.dumps(contents, indent=1) + "\n", "utf-8")
    folder.write_case("case.toml", case.to_toml(), case.files)
    return index


def _store_field(members: zipfile.ZipFile, number: int, time: float, field: Field) -> dict[str, Any]:
    _store(members, f"fields/{number}/points", field.mesh.points)
    _store(members, f"fields/{number}/cells", field.mesh.elements)
    _store(members, f"fields/{number}/coefficients", field.coefficients)
    known = field.error is not None and math.isfinite(field.error)
    return {
        "t": float(time) if math.isfinite(time) else None,
        "error": field.error if known else None,
        "reach": field.reach if math.isfinite(field.reach) else None,
        "geometry": stored(field.mesh.geometry),
    }


def _store(members: zipfile.ZipFile, name: str, array: NDArray) -> None:
    # ZipInfo's fixed date and one memory order give equal results equal bytes.
    with members.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
        np.save(member, np.ascontiguousarray(array), allow_pickle=False)
