"""A mesh as the file that `femcilia mesh` would write."""

import tempfile
from pathlib import Path

from femcilia.formats.data_file import DataFile
from femcilia.meshing.writing import write_mesh


def mesh_file(mesh):
    with tempfile.TemporaryDirectory() as folder:
        write_mesh(mesh, path := Path(folder, "mesh.msh"))
        return DataFile.read(path)
