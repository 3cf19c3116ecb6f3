"""The figures that describe a mesh."""

import numpy as np

from femcilia.meshing.edges import element_edges
from femcilia.meshing.plane import PlaneMesh


def describe(mesh: PlaneMesh) -> dict[str, str | int | float]:
    """Counts and sizes, ready for JSON. Lengths are in cell radii.

    `outer_radius` is where the far boundary comes nearest to the cell and `largest_radius` where it is
    farthest. `first_layer` is the thickness of the thickest element that touches the cell.
    A node at infinity counts in no length.
    """
    on_cell, nodes = mesh.boundaries["cell"], mesh.geometry.meridional(*mesh.points)
    edges = element_edges(mesh.elements)
    finite = ~mesh.geometry.at_infinity(*mesh.points)[edges].any(axis=0)
    lengths = np.hypot(*np.diff(nodes[:, edges[:, finite]], axis=1))
    touching = np.unique(mesh.elements[:, np.isin(mesh.elements, on_cell).any(axis=0)])
    heights = np.hypot(*(nodes[:, touching] - mesh.geometry.meridional(0, mesh.points[1, touching])))
    return {
        "elements": "quad" if mesh.is_grid else "triangle",
        "cells": mesh.elements.shape[1],
        "nodes": mesh.points.shape[1],
        "surface_edges": on_cell.shape[1],
        "outer_radius": mesh.outer_radii[0],
        "largest_radius": mesh.outer_radii[1],
        "first_layer": float(heights.max()),
        "shortest_edge": float(lengths.min()),
        "longest_edge": float(lengths.max()),
    }
