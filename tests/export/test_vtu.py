from xml.etree import ElementTree

import numpy as np
import pytest
from numpy.testing import assert_allclose
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkFiltersVerdict import vtkCellSizeFilter
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

from femcilia.export.vtu import write_series
from femcilia.model import Ball
from femcilia.storage.folder import OutputFolder
from tests.result.closed_forms import TRIANGLES, tilted, tilted_exact, transient, uniform_start


def read_back(result, directory, volume=False):
    """The series as VTK reads it: for each time, the points, their data and the sizes of the cells."""
    with OutputFolder(directory, "run") as folder:
        write_series(result, list(result.fields), folder, volume=volume)
    series = {}
    for entry in ElementTree.parse(next(directory.glob("*.pvd"))).iter("DataSet"):
        reader, sizes = vtkXMLUnstructuredGridReader(), vtkCellSizeFilter()
        reader.SetFileName(str(directory / entry.get("file")))
        sizes.SetInputConnection(reader.GetOutputPort())
        sizes.Update()
        grid = sizes.GetOutput()
        data = grid.GetPointData()
        arrays = {
            data.GetArrayName(k): vtk_to_numpy(data.GetArray(k)) for k in range(data.GetNumberOfArrays())
        }
        arrays["points"] = vtk_to_numpy(grid.GetPoints().GetData()).T
        arrays["sizes"] = vtk_to_numpy(grid.GetCellData().GetArray("Volume" if volume else "Area"))
        series[float(entry.get("timestep"))] = arrays
    return series


def test_the_half_plane_holds_the_field_and_the_active_legs_velocity(tmp_path):
    result = transient((1, 4), flow={"schedule": [{"until": 1, "modes": {1: 1}}, {"modes": {1: -2}}]})
    series = read_back(result, tmp_path)
    assert list(series) == [1, 4]
    for (time, grid), amplitude in zip(series.items(), (1, -2), strict=True):
        x, y, z = grid["points"]
        r = np.hypot(x, z)
        assert_allclose(grid["c"], uniform_start(r, time), atol=1e-6)
        radial = (grid["velocity"].T * grid["points"]).sum(axis=0) / r
        assert_allclose(radial, amplitude * (r**-3 - 1 / r) * z / r, atol=1e-6)
        assert not y.any() and grid["sizes"].sum() == pytest.approx(np.pi / 2 * (r.max() ** 2 - 1), rel=1e-3)


def test_the_ball_is_filled_with_upright_cells_and_the_3d_field(tmp_path):
    (grid,) = read_back(tilted(TRIANGLES), tmp_path, volume=True).values()
    assert_allclose(grid["c"], tilted_exact(*grid["points"]), atol=1e-5)
    radius = np.linalg.norm(grid["points"], axis=0).max()
    assert grid["sizes"].min() > 0
    assert grid["sizes"].sum() == pytest.approx(4 / 3 * np.pi * (radius**3 - 1), rel=0.01)
    assert (tmp_path / "field-3d/0000.vtu").stat().st_size < 4e6


def test_a_far_patch_is_inside_the_crop(tmp_path):
    result = transient((0,), patches=[Ball(center=(0, 0, 20), radius=1)], background={"level": 0})
    assert read_back(result, tmp_path)[0]["c"].max() == 1
