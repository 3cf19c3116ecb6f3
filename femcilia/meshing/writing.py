"""A mesh as a file that gmsh opens and that `read_mesh` reads back."""

from dataclasses import replace
from pathlib import Path

import meshio
import numpy as np

from femcilia.meshing.edges import signed_areas
from femcilia.meshing.plane import PlaneMesh

_SHAPES = {2: "line", 3: "triangle", 4: "quad"}


def write_mesh(mesh: PlaneMesh, path: Path) -> None:
    """ASCII MSH 2.2 in x = ρ, y = z, with a physical curve for each boundary and the surface fluid.

    Above a wall one node stands for infinity. It lies on the axis, about 1e14 away. Other programs know
    no hanging nodes, so each line of a grid is continued across it.
    """
    mesh = mesh.conforming()
    # The map reflects, so this makes every element anticlockwise in (ρ, z).
    elements = np.where(signed_areas(mesh.points, mesh.elements) < 0, mesh.elements, mesh.elements[::-1])
    groups = {
        name: edges for name, edges in replace(mesh, elements=elements).boundaries.items() if edges.size
    }
    groups["fluid"] = elements
    tags = [np.full(members.shape[1], tag) for tag, members in enumerate(groups.values(), 1)]
    written = meshio.Mesh(
        mesh.geometry.meridional(*mesh.points).T,
        [(_SHAPES[len(members)], members.T) for members in groups.values()],
        cell_data={"gmsh:physical": tags, "gmsh:geometrical": tags},
        field_data={name: [tag, 2 if name == "fluid" else 1] for tag, name in enumerate(groups, 1)},
    )
    meshio.gmsh.write(path, written, "2.2", binary=False, float_fmt=".17g")
