"""Figures. Each function takes a matplotlib Axes, or makes one, and returns it."""

from femcilia.plots.animation import save_animation
from femcilia.plots.capture import plot_capture
from femcilia.plots.field import plot_field
from femcilia.plots.flux import plot_flux, plot_flux_map
from femcilia.plots.mesh import plot_mesh
from femcilia.plots.uptake import plot_uptake

__all__ = [
    "plot_capture",
    "plot_field",
    "plot_flux",
    "plot_flux_map",
    "plot_mesh",
    "plot_uptake",
    "save_animation",
]
