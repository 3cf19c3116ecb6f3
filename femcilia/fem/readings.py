"""Uptake as linear functionals of a solution, taken from residuals and not from gradients."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.evolution import Trajectory, Window
from femcilia.fem.integration import VALUE, load_vector
from femcilia.fem.transport import Backdrop, Drive, Transport


@dataclass(frozen=True)
class Reading:
    """Q(t) = rows[0]·c + rows[1]·∫c + rows[2]·∫∫c + steady·t + initial, and J = dQ/dt."""

    rows: NDArray
    steady: float = 0.0
    initial: float = 0.0


def read(solution: Trajectory | Window, readings: Sequence[Reading], times: NDArray) -> NDArray:
    """J and Q of each reading, as (2, readings, times)."""
    rows = np.vstack([reading.rows for reading in readings])
    depths = [len(reading.rows) for reading in readings]
    levels = solution.sample(times, lambda vectors: vectors @ rows.T, max(depths) + 1)
    level = np.concatenate([np.arange(depth) for depth in depths]) + np.array([[0], [1]])
    J, Q = np.add.reduceat(levels[level, :, np.arange(len(rows))], np.cumsum(depths) - depths, axis=1)
    steady, initial = np.array([(reading.steady, reading.initial) for reading in readings]).T[..., None]
    return np.array([J + steady, Q + steady * times + initial])


def _uptake_unit(system: Transport) -> float:
    """Q per unit of ∫ c dV eaten."""
    return system.peclet / (4 * np.pi)


def _surface_function(system: Transport, profile: Callable[[NDArray], NDArray]) -> NDArray:
    surface = system.space.surface
    return surface.interpolate(profile(surface.lobatto_points[1]))


def outward_flux(system: Transport, profile: Callable[[NDArray], NDArray]) -> Reading:
    """−(1/4π) ∮ profile(θ) ∂c/∂r dS, from the residual of the surface rows without their boundary terms."""
    space, test = system.space, _uptake_unit(system) * _surface_function(system, profile)
    stored, passing = (
        space.multiply(matrices.transpose(0, 2, 1), test) for matrices in (system.mass, system.stiffness)
    )
    return Reading(np.array([stored, passing - system.reaction_load(system.absorbing.values(test))]))


def own_uptake(system: Transport, backdrop: Backdrop, drive: Drive) -> Reading:
    """The cell's uptake from a field that is evolved forward in time."""
    flux = outward_flux(system, np.ones_like)
    test = _uptake_unit(system) * _surface_function(system, np.ones_like)
    return Reading(-flux.rows, test @ system.background_source(backdrop), test @ drive.load)


def background_uptake(reversed_system: Transport, backdrop: Backdrop) -> Reading:
    """The uptake from a background, read off the capture probability w.

    It is (Pe/4π) ∫ c₀ ∂w/∂t dV integrated by parts, which takes the weight off the far field. A free stream
    would put it back through ∫ w dV, but that is the uniform Q, which the surface gives.
    """
    system = reversed_system
    rows = outward_flux(system, backdrop.on_cell).rows
    if not backdrop.axial:
        return Reading(rows)
    streamed = system.free_stream * backdrop.axial
    carried = load_vector(system.space, system.metric.volume, (system.carried(backdrop) - streamed) * VALUE)
    rows[1] += _uptake_unit(system) * (carried + system.surface_load(backdrop) / system.peclet)
    if streamed:
        rows = np.vstack([rows, np.zeros(system.space.size)])
        rows[1:] += streamed * outward_flux(system, np.ones_like).rows
    return Reading(rows)


def patch_uptake(reversed_system: Transport, load: NDArray) -> Reading:
    """The uptake from the patch whose ∫ c₀ v dV is `load`, read off the capture probability."""
    return Reading(_uptake_unit(reversed_system) * load[None])
