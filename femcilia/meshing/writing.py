"""A mesh as a file that gmsh opens and that `read_mesh` reads back."""

from dataclasses import replace

import numpy as np

from femcilia.meshing.edges import signed_areas
from femcilia.meshing.plane import PlaneMesh

_LINE, _TRIANGLE, _QUAD = 1, 2, 3  # gmsh's element types


def mesh_bytes(mesh: PlaneMesh) -> bytes:
    """ASCII MSH 2.2 in x = ρ, y = z, with a physical curve for each boundary and the surface fluid.

    Above a wall one node stands for infinity. It lies on the axis, about 1e14 away.
    """
    rho, z = mesh.geometry.meridional(*mesh.points)
    # The map reflects, so this makes every cell anticlockwise in (ρ, z).
    cells = np.where(signed_areas(mesh.points, mesh.cells) < 0, mesh.cells, mesh.cells[::-1])
    groups = [
        (name, 1, _LINE, edges) for name, edges in replace(mesh, cells=cells).boundaries.items() if edges.size
    ]
    groups.append(("fluid", 2, _QUAD if mesh.is_grid else _TRIANGLE, cells))
    names, elements = [], []
    for tag, (name, dimension, kind, members) in enumerate(groups, 1):
        names.append(f'{dimension} {tag} "{name}"')
        elements += [
            f"{kind} 2 {tag} {tag} {' '.join(map(str, nodes))}" for nodes in (members.T + 1).tolist()
        ]
    nodes = [f"{x!r} {y!r} 0" for x, y in zip(rho.tolist(), z.tolist(), strict=True)]
    return (
        "$MeshFormat\n2.2 0 8\n$EndMeshFormat\n"
        + _section("PhysicalNames", names)
        + _section("Nodes", [f"{number} {node}" for number, node in enumerate(nodes, 1)])
        + _section("Elements", [f"{number} {element}" for number, element in enumerate(elements, 1)])
    ).encode()


def _section(name: str, lines: list[str]) -> str:
    return "\n".join([f"${name}", str(len(lines)), *lines, f"$End{name}\n"])
