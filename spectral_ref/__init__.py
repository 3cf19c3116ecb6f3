"""Uptake by a cell in a Stokes flow, by Legendre modes: an independent reference for femcilia."""

from spectral_ref.closed_forms import (
    diffusion_cumulative_uptake,
    diffusion_field,
    diffusion_uptake,
    large_peclet_uptake,
    small_peclet_uptake,
)
from spectral_ref.elements import ElementScheme
from spectral_ref.flows import Flow
from spectral_ref.paper import PaperScheme
from spectral_ref.patches import Ball, Depleted, Function, Gaussian, Patch, WeightedPoints
from spectral_ref.problem import Problem
from spectral_ref.refinement import solve
from spectral_ref.series import initial_series
from spectral_ref.solution import Solution

__all__ = [
    "Ball",
    "Depleted",
    "ElementScheme",
    "Flow",
    "Function",
    "Gaussian",
    "PaperScheme",
    "Patch",
    "Problem",
    "Solution",
    "WeightedPoints",
    "diffusion_cumulative_uptake",
    "diffusion_field",
    "diffusion_uptake",
    "initial_series",
    "large_peclet_uptake",
    "small_peclet_uptake",
    "solve",
]
