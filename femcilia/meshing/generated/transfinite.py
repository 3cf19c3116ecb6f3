"""Meshes of the (ξ, η) rectangle. This is the one module that loads gmsh."""

import logging
import os
import threading
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import cache
from types import ModuleType
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from femcilia.geometry import Geometry
from femcilia.meshing.generated.gmsh_options import changed_options, default_options
from femcilia.meshing.plane import PlaneMesh
from femcilia.process_state import preserved_process_state

Elements = Literal["quad", "triangle", "unstructured"]

_log = logging.getLogger("femcilia.meshing")

# Every other option has gmsh's default while a mesh is made.
_OPTIONS = {
    "General.Terminal": 0,
    "General.AbortOnError": 2,  # an exception, as in every session that Python starts
    "General.NumThreads": 1,  # OpenMP's threads do not survive a fork
    "Mesh.Smoothing": 0,
    "Mesh.LcIntegrationPrecision": 1e-3,  # the sides are uniform, so any precision places their nodes well
}
_FREE_OPTIONS = {
    "Mesh.MeshSizeExtendFromBoundary": 0,
    "Mesh.MeshSizeFromPoints": 0,
    "Mesh.RandomFactor": 1e-12,  # of the model's size: the default would shake the smallest elements apart
    "Mesh.Smoothing": 1,
}
# gmsh places a node to about 1e-11 of a cell. A node further than this from its line is misplaced.
_ROUND_OFF = 1e-4

# gmsh's state is global too. A fork waits for the lock, so that no child inherits a half-made model.
_lock = threading.Lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)


def transfinite_mesh(xi: NDArray, eta: NDArray, geometry: Geometry, elements: Elements = "quad") -> PlaneMesh:
    """The transfinite mesh whose lines are exactly the rising `xi` and `eta`.

    Triangles are mirror-symmetric about the equator when the lines are. That takes a line on the equator,
    which is added if it is missing.
    """
    xi, eta = np.asarray(xi, float), np.asarray(eta, float)
    if min(len(xi), len(eta)) < 2 or not (np.all(np.diff(xi) > 0) and np.all(np.diff(eta) > 0)):
        raise ValueError("a grid needs two or more rising lines in each direction")
    if elements == "triangle" and len(eta) % 2 == 0 and np.allclose(eta + eta[::-1], np.pi):
        eta = np.insert(eta, len(eta) // 2, np.pi / 2)
    with _lock:
        grid = PlaneMesh.from_grid(xi, eta, geometry)
        if libraries := _load_gmsh():
            grid = _transfinite(*libraries, grid)
    return grid if elements == "quad" else _halve(grid)


def free_triangles(
    corners: Sequence[tuple[float, float]], size: Callable[[float, float], float]
) -> tuple[NDArray, NDArray] | None:
    """The points and triangles of gmsh's frontal Delaunay mesh of a polygon; None if gmsh cannot load."""
    with _lock:
        if (libraries := _load_gmsh()) is None:
            return None
        gmsh, pygmsh = libraries
        with _own_model(gmsh), ExitStack() as undo:
            _set_options(gmsh, _FREE_OPTIONS, undo)
            geometry = pygmsh.geo.Geometry()
            geometry.add_polygon(corners)
            gmsh.model.mesh.setSizeCallback(lambda _dim, _tag, x, y, *_: size(x, y))
            made = geometry.generate_mesh(dim=2)
    return made.points[:, :2].T, made.get_cells_type("triangle").T.astype(np.int64)


@cache
def _load_gmsh() -> tuple[ModuleType, ModuleType] | None:
    try:
        import gmsh
        import pygmsh
    except (ImportError, OSError) as problem:
        cure = (
            "install the libraries it needs (apt install libglu1-mesa libxcursor1 libxft2 libxinerama1)"
            if isinstance(problem, OSError)
            else "run `pip install gmsh pygmsh` (on ARM Linux, take gmsh from conda-forge's python-gmsh)"
        )
        reason = " ".join(str(problem).split())
        _log.warning("gmsh cannot load (%s), so a built-in grid stands in. To use gmsh, %s.", reason, cure)
        return None
    return gmsh, pygmsh


def _transfinite(gmsh: ModuleType, pygmsh: ModuleType, wanted: PlaneMesh) -> PlaneMesh:
    """Mesh in coordinates that count the lines, then carry each node to its lines.

    gmsh merges points closer than 1e-8 of the model's size, and a graded mesh has thinner elements than that.
    """
    xi, eta = wanted.lines
    last_i, last_j = len(xi) - 1, len(eta) - 1
    with _own_model(gmsh):
        # Entered as a context, Geometry would take over Ctrl-C, read config files and end a caller's session.
        geometry = pygmsh.geo.Geometry()
        rectangle = geometry.add_polygon([(0, 0), (last_i, 0), (last_i, last_j), (0, last_j)])
        for side, nodes in zip(rectangle.curves, [len(xi), len(eta)] * 2, strict=True):
            geometry.set_transfinite_curve(side, nodes, "Progression", 1.0)
        geometry.set_transfinite_surface(rectangle.surface, "Left", rectangle.points)
        geometry.set_recombined_surfaces([rectangle.surface])
        made = geometry.generate_mesh(dim=2)
    return _renumber(made.points[:, :2].T, made.get_cells_type("quad").T.astype(np.int64), wanted)


@contextmanager
def _own_model(gmsh: ModuleType) -> Iterator[None]:
    """An empty model, with gmsh's default options but for `_OPTIONS`.

    A session that the caller has open is left as it was, whatever numeric options the block sets.
    """
    with ExitStack() as undo:
        shared = gmsh.isInitialized()
        if not shared:
            with preserved_process_state():
                gmsh.initialize(readConfigFiles=False, interruptible=False)
            undo.callback(gmsh.finalize)
        _set_options(gmsh, _OPTIONS, undo)
        if shared:
            _set_options(gmsh, _defaults_of_changed(gmsh), undo)
            undo.callback(_reset_options, gmsh)
        if gmsh.model.list():
            undo.callback(gmsh.model.setCurrent, gmsh.model.getCurrent())
        if shared:
            box = [
                [gmsh.option.getNumber(f"General.{end}{axis}") for axis in "XYZ"] for end in ("Min", "Max")
            ]
            undo.callback(_restore_box, gmsh, box)
        gmsh.model.add("femcilia")
        undo.callback(gmsh.model.remove)
        yield


def _set_options(gmsh: ModuleType, options: Mapping[str, float], undo: ExitStack) -> None:
    for name, value in options.items():
        undo.callback(gmsh.option.setNumber, name, gmsh.option.getNumber(name))
        gmsh.option.setNumber(name, value)


def _defaults_of_changed(gmsh: ModuleType) -> dict[str, float]:
    return default_options(gmsh, frozenset(changed_options(gmsh) - _OPTIONS.keys()))


def _reset_options(gmsh: ModuleType) -> None:
    for name, value in _defaults_of_changed(gmsh).items():
        gmsh.option.setNumber(name, value)


def _restore_box(gmsh: ModuleType, corners: list[list[float]]) -> None:
    """gmsh sizes elements by the box round the model it built last, and only building another resets that."""
    gmsh.model.add("femcilia")
    for corner in corners:
        gmsh.model.geo.addPoint(*corner)
    gmsh.model.geo.synchronize()
    gmsh.model.remove()


def _renumber(points: NDArray, quads: NDArray, wanted: PlaneMesh) -> PlaneMesh:
    """gmsh's nodes on their exact lines, and its elements all oriented alike, both with η running fastest."""
    (xi, eta), (i, j) = wanted.lines, np.rint(points).astype(np.int64)
    number = i * len(eta) + j
    corners = np.sort(number[quads], axis=0)[[0, 2, 3, 1]]
    order = np.argsort(number)
    mesh = PlaneMesh(
        np.array([xi[i[order]], eta[j[order]]]), corners[:, np.argsort(corners[0])], wanted.geometry
    )
    if not (
        np.abs(points - [i, j]).max() < _ROUND_OFF
        and np.array_equal(mesh.points, wanted.points)
        and np.array_equal(mesh.elements, wanted.elements)
    ):
        raise RuntimeError("gmsh did not return the transfinite mesh that it was asked for")
    return mesh


def _halve(grid: PlaneMesh) -> PlaneMesh:
    """Two triangles for each rectangle, with diagonals that mirror each other about the equator."""
    north = grid.points[1, grid.elements].mean(axis=0) < np.pi / 2
    corners = np.where(north, grid.elements, np.roll(grid.elements, 1, axis=0))
    halves = np.stack([corners[[0, 1, 2]], corners[[0, 2, 3]]], axis=-1)
    return PlaneMesh.from_triangles(grid.points, halves.reshape(3, -1), grid.geometry)
