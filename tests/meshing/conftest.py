"""Meshes for the tests: made by gmsh from a script, or written from arrays."""

import itertools

import numpy as np
import pytest

from femcilia.formats.data_file import DataFile
from femcilia.meshing.generated.gmsh_session import _load_gmsh
from femcilia.process_state import preserved_process_state


@pytest.fixture
def gmsh():
    """An open gmsh session, as a caller of femcilia might have."""
    libraries = _load_gmsh()
    if libraries is None:
        pytest.skip("gmsh cannot load here")
    with preserved_process_state():
        libraries[0].initialize(readConfigFiles=False, interruptible=False)
    libraries[0].option.setNumber("General.Terminal", 0)
    yield libraries[0]
    libraries[0].finalize()


@pytest.fixture
def meshed(gmsh, tmp_path):
    """The file that gmsh saves for a script. Keywords set Mesh options."""
    numbers = itertools.count()

    def make(script, dimension=2, **options):
        source = tmp_path / f"{next(numbers)}.geo"
        source.write_text('SetFactory("OpenCASCADE");\n' + script + "\n")
        gmsh.clear()
        gmsh.open(str(source))
        for name, value in options.items():
            gmsh.option.setNumber(f"Mesh.{name}", value)
        gmsh.model.mesh.generate(dimension)
        gmsh.write(str(tmp_path / "mine.msh"))
        return DataFile.read(tmp_path / "mine.msh")

    return make


@pytest.fixture(scope="session")
def written():
    """An MSH 2.2 file of points (2, n) and a list of elements."""

    def write(points, elements):
        nodes = [f"{k} {x!r} {y!r} 0" for k, (x, y) in enumerate(np.transpose(points).tolist(), 1)]
        elements = [
            f"{k} {len(c) - 1} 0 " + " ".join(str(n + 1) for n in c) for k, c in enumerate(elements, 1)
        ]
        lines = ["$MeshFormat", "2.2 0 8", "$EndMeshFormat", "$Nodes", len(nodes), *nodes, "$EndNodes"]
        lines += ["$Elements", len(elements), *elements, "$EndElements\n"]
        return DataFile("mine.msh", "\n".join(map(str, lines)).encode())

    return write


@pytest.fixture(scope="session")
def assert_tiles():
    """Check that a mesh's elements fill a strip of the plane from pole to pole, without gap or overlap."""

    def check(mesh):
        xi, theta = mesh.points
        assert (xi.min(), theta.min(), theta.max()) == (0, 0, np.pi)
        sides = np.sort([mesh.elements.ravel(), np.roll(mesh.elements, 1, axis=0).ravel()], axis=0)
        sides, counts = np.unique(sides, axis=1, return_counts=True)
        assert counts.max() == 2
        boundary = sides[:, counts == 1]
        spans, heights = np.abs(np.diff(theta[boundary], axis=0))[0], xi[boundary].mean(axis=0)
        assert spans[heights == 0].sum() == pytest.approx(np.pi, rel=1e-12)
        areas = np.abs(np.linalg.det(mesh.jacobians)) / (1 if mesh.is_grid else 2)
        assert areas.min() > 0
        assert areas.sum() == pytest.approx(spans @ heights, rel=1e-11)

    return check
