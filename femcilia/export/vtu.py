"""Fields for ParaView: a VTU file per snapshot, in true coordinates, and a PVD index of their times."""

import logging
import math
from collections.abc import Callable, Sequence
from xml.etree import ElementTree

import meshio
import numpy as np
from numpy.typing import NDArray

from femcilia.errors import InputError
from femcilia.meshing.plane import PlaneMesh
from femcilia.result import Field, Result
from femcilia.result.framing import plume_radius, principal_azimuth, useful_radius, usual_reach, wanted_reach
from femcilia.storage.folder import OutputFolder

_log = logging.getLogger("femcilia.io")

# Viewers interpolate linearly, so high order is sampled on a finer grid: these many steps in r, θ and φ.
_PLANE_STEPS = (120, 120)
_VOLUME_STEPS = (40, 40, 48)
_OVERHANG = 3  # of the radius: a long cell's grid lines reach farther at its ends
_PAST_PLUME = 1.1  # of its radius, so that a viewer can close its last contour
_ROUNDING = 1e-9  # a row that lies on the reach is kept


def write_series(
    result: Result,
    times: Sequence[float],
    folder: OutputFolder,
    *,
    volume: bool,
    progress: Callable[[str], None] | None = None,
) -> None:
    """Write field.pvd (the half-plane y = 0, x ≥ 0), or with `volume` field-3d.pvd (a ball)."""
    name = "field-3d" if volume else "field"
    radius = min(useful_radius(result.case), usual_reach(result.case))
    radius = max(radius, result.case.output.reach or 0)
    reach = wanted_reach(result.case)
    if result.plume:
        field_reach = result.field().reach
        past_plume = _PAST_PLUME * plume_radius(result.plume, result.case.geometry.centre)
        radius = max(radius, min(past_plume, field_reach))
        reach = max(reach, field_reach)
    # One sheet of the grid passes through the patch or source, so that a small one is not missed.
    azimuth = principal_azimuth(result.case)
    index = ElementTree.Element("VTKFile", type="Collection", version="0.1")
    collection = ElementTree.SubElement(index, "Collection")
    for number, time in enumerate(times):
        if progress:
            progress(f"writing {name} {number + 1} of {len(times)}")
        field = result.fields[time]
        field._check_reach(radius)
        grid = _ball(field.mesh, radius, reach, azimuth) if volume else half_plane(field.mesh, radius, reach)
        grid.point_data = _point_data(
            field._unchecked, grid.points.T.astype(float), not volume and not result.case.axisymmetric
        )
        path = folder.path(f"{name}/{number:04d}.vtu")
        meshio.vtu.write(path, grid)
        step = repr(float(time)) if math.isfinite(time) else "0"
        ElementTree.SubElement(collection, "DataSet", timestep=step, file=folder.name_of(path))
    ElementTree.indent(index)
    folder.write_bytes(f"{name}.pvd", ElementTree.tostring(index, "utf-8", xml_declaration=True))


def _point_data(field: Field, points: NDArray, mean_only: bool) -> dict[str, NDArray]:
    data = {"c_mean": field.mean(points[0], points[2])} if mean_only else {"c": field(*points)}
    try:
        data["velocity"] = field.case.flow_at(field.time).cartesian(field.mesh.geometry.into_fluid(points)).T
    except InputError as problem:
        _log.warning("the VTU files hold no velocity: %s", problem)
    return {name: values.astype(np.float32) for name, values in data.items()}


def half_plane(mesh: PlaneMesh, radius: float, reach: float) -> meshio.Mesh:
    rho, z, quads = _samples(mesh, radius, reach, *_PLANE_STEPS)
    return meshio.Mesh(np.column_stack([rho, np.zeros_like(rho), z]), [("quad", quads)])


def _ball(mesh: PlaneMesh, radius: float, reach: float, azimuth: float) -> meshio.Mesh:
    *steps, turns = _VOLUME_STEPS
    rho, z, quads = _samples(mesh, radius, reach, *steps)
    phi = azimuth + 2 * np.pi * np.arange(turns) / turns
    points = [np.outer(np.cos(phi), rho), np.outer(np.sin(phi), rho), np.tile(z, (turns, 1))]
    sheets = quads + len(rho) * np.arange(turns, dtype=np.int32)[:, None, None]
    bricks = np.concatenate([sheets, np.roll(sheets, -1, axis=0)], axis=-1).reshape(-1, 8)
    return meshio.Mesh(np.reshape(points, (3, -1)).T.astype(np.float32), [("hexahedron", bricks)])


def _samples(
    mesh: PlaneMesh, radius: float, reach: float, radial: int, polar: int
) -> tuple[NDArray, NDArray, NDArray]:
    """ρ, z and the quadrilaterals (n, 4) of a grid that covers `radius`, within `reach` and the mesh."""
    (xi, eta), geometry = mesh.lines, mesh.geometry
    last_row = min(geometry.covering(radius, 8)[0][-1], xi[-1])
    rows, columns = _graded(np.append(xi[xi < last_row], last_row), radial), _graded(eta, polar)
    if np.isfinite(geometry.wall):
        rows, columns = map(np.union1d, (rows[::2], columns[::2]), geometry.covering(radius, radial // 2))
    grid = PlaneMesh.from_grid(rows, columns, geometry)
    radii = grid.shifted(-geometry.centre).radii
    # Above a wall the grid's lines run on to infinity.
    farthest = min(_OVERHANG * radius, reach * (1 + _ROUNDING))
    covered = (mesh.locate(*geometry.to_space(*grid.points))[0] >= 0) & (radii < farthest)
    quads = grid.elements[:, covered[grid.elements].all(axis=0)].T
    used, renumbered = np.unique(quads, return_inverse=True)
    rho, z = geometry.meridional(*grid.points[:, used])
    return rho, z, renumbered.reshape(quads.shape).astype(np.int32)


def _graded(lines: NDArray, steps: int) -> NDArray:
    """Lines over the same range, of which a third crowd where the mesh's do and the rest are even."""
    share = (np.linspace(0, 1, len(lines)) + 2 * (lines - lines[0]) / (lines[-1] - lines[0])) / 3
    return np.interp(np.linspace(0, 1, steps + 1), share, lines)
