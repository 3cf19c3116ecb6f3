"""The figures that describe a mesh."""

import numpy as np

from femcilia.meshing.edges import boundary_parts, cell_edges
from femcilia.meshing.plane import PlaneMesh


def describe(mesh: PlaneMesh) -> dict[str, str | int | float]:
    """Counts and sizes, ready for JSON. Lengths are in cell radii.

    `outer_radius` is where the far boundary comes nearest to the cell and `largest_radius` where it is
    farthest. `first_layer` is the thickness of the thickest cell that touches the cell.
    """
    xi, theta = mesh.points
    on_cell, _, far = boundary_parts(mesh.points, mesh.cells)
    lengths = np.abs(np.diff(np.exp(xi + 1j * theta)[cell_edges(mesh.cells)], axis=0))
    touching = mesh.cells[:, (xi[mesh.cells] == 0).any(axis=0)]
    return {
        "elements": "quad" if mesh.is_grid else "triangle",
        "cells": mesh.cells.shape[1],
        "nodes": mesh.points.shape[1],
        "surface_edges": on_cell.shape[1],
        "outer_radius": float(np.exp(xi[far].min())),
        "largest_radius": float(np.exp(xi.max())),
        "first_layer": float(np.expm1(xi[touching].max())),
        "shortest_edge": float(lengths.min()),
        "longest_edge": float(lengths.max()),
    }
