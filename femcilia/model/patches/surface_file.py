"""The triangles that bound the body in a surface or volume mesh file."""

import contextlib
import io
import re
import tempfile
import threading
import warnings
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.model.base import DataFile
from femcilia.model.limits import MAX_LENGTH
from femcilia.model.patches.surface import distinct, unpaired

MAX_CELLS = 2_000_000

_FORMATS = {".stl": "stl", ".obj": "obj", ".ply": "ply", ".msh": "gmsh", ".vtu": "vtu"}
_FACE_CORNERS = {"triangle": 3, "quad": 4, "polygon": None}
_TETRAHEDRON_FACES = [[0, 1, 2], [0, 1, 3], [0, 2, 3], [1, 2, 3]]

_muted = threading.Lock()
"""Two threads that swap stderr at once would not put it back."""


def read_triangles(file: DataFile) -> tuple[NDArray, NDArray]:
    """(points, triangles). Tetrahedra give their outer faces; curved cells are taken as flat."""
    mesh = _parse(file)
    blocks = [
        (block.type.rstrip("0123456789"), block) for block in mesh.cells if block.dim > 1 and len(block)
    ]
    if not blocks:
        raise InputError("it holds no triangles or tetrahedra. Mesh the body's surface, and save it again.")
    if sum(len(block) for _, block in blocks) > MAX_CELLS:
        raise InputError(f"it has more cells than the limit of {MAX_CELLS:,}. Use a coarser mesh.")
    for kind, _ in blocks:
        if kind != "tetra" and kind not in _FACE_CORNERS:
            raise InputError(f'it has "{kind}" cells. Save tetrahedra, or only the surface of the body.')
    if tetrahedra := [block.data[:, :4] for kind, block in blocks if kind == "tetra"]:
        # MSH 2.2 repeats a cell for each group that it is in.
        triangles = unpaired(
            distinct(np.vstack(tetrahedra).astype(int))[:, _TETRAHEDRON_FACES].reshape(-1, 3)
        )
    else:
        faces = [block.data[:, : _FACE_CORNERS[kind]] for kind, block in blocks]
        fans = [face[:, [0, k - 1, k]] for face in faces for k in range(2, face.shape[1])]
        triangles = np.vstack([np.empty((0, 3)), *fans]).astype(int)
    return _checked(np.asarray(mesh.points), triangles)


def _checked(points: NDArray, triangles: NDArray) -> tuple[NDArray, NDArray]:
    """Without the points that no triangle uses."""
    if points.ndim != 2 or points.shape[1] < 3:
        raise InputError("its points do not have three coordinates. Give a body in (x, y, z).")
    if not len(triangles) or triangles.min() < 0 or triangles.max() >= len(points):
        raise InputError("a face refers to a vertex that is not in the file. Export it again.")
    used, renumbered = np.unique(triangles, return_inverse=True)
    for index in used[~(np.abs(points[used, :3]) <= MAX_LENGTH).all(axis=1)][:1]:
        raise InputError(f"vertex {index + 1} is not finite, or lies beyond {MAX_LENGTH:g}. Export it again.")
    return points[used, :3].astype(float), renumbered.reshape(-1, 3)


def _parse(file: DataFile) -> Any:
    import meshio

    if file.suffix not in _FORMATS:
        raise InputError("the name does not tell its format. Use an .stl, .obj, .ply, .msh or .vtu file.")
    # meshio's readers need a real file, print their warnings, and let any kind of error through.
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, f"body{file.suffix}")
        try:
            path.write_bytes(_prepared(file))
            with _muted, contextlib.redirect_stderr(io.StringIO()), warnings.catch_warnings(action="ignore"):
                return getattr(meshio, _FORMATS[file.suffix]).read(str(path))
        except Exception:
            kind = file.suffix[1:].upper()
            raise InputError(f"it is damaged, cut off, or not an {kind} file. Export it again.") from None


def _prepared(file: DataFile) -> bytes:
    """The content without the things, valid or not, that meshio's readers trip over."""
    content = file.content.removeprefix(b"\xef\xbb\xbf")
    if file.suffix == ".obj":
        return _plain_obj(content)
    if file.suffix == ".ply":
        header = re.match(rb"(?s).*?\n[ \t]*end_header[ \t\r]*\n", content)
        if header is None:
            raise ValueError("meshio would wait for the end of the header for ever")
        return header[0].replace(b"vertex_index", b"vertex_indices") + content[header.end() :]
    if file.suffix == ".stl" and re.match(rb"(?i)\s*solid[^\n\0]*\s+facet\s", content):
        facets = re.findall(
            rb"(?:facet\s+normal|vertex)\s[^\r\n]*", content.lower().lstrip().partition(b"\n")[2]
        )
        return b"\n".join([b"solid", *facets])
    return content


def _plain_obj(content: bytes) -> bytes:
    """Only vertices and faces, with the indices that count from the end made absolute."""
    lines, vertices = [], 0
    for line in content.splitlines():
        key, *words = line.partition(b"#")[0].split() or [b""]
        if key == b"v":
            vertices += 1
            lines.append(b" ".join([key, *words[:3]]))
        elif key == b"f":
            indices = [int(word.partition(b"/")[0]) for word in words]
            lines.append(b" ".join([key, *(b"%d" % (k if k >= 0 else vertices + 1 + k) for k in indices)]))
    return b"\n".join(lines)
