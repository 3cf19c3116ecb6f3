"""Uptake as linear functionals of a solution, taken from residuals and not from gradients."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.integration import VALUE, load_vector
from femcilia.fem.time.solution import Solution
from femcilia.fem.transport import UNIFORM, BackgroundHarmonic, Forcing, Transport
from femcilia.result.measure import uptake_unit

Profile = Callable[[NDArray, NDArray], NDArray]  # of (r, θ)


@dataclass(frozen=True)
class Functional:
    """Q(t) = rows[0]·c + rows[1]·∫c + rows[2]·∫∫c + steady·t + initial, and J = dQ/dt."""

    rows: NDArray
    steady: float = 0.0
    initial: float = 0.0


def evaluate(solution: Solution, functionals: Sequence[Functional], times: NDArray) -> NDArray:
    """J and Q of each functional, as (2, functionals, times)."""
    rows = np.vstack([functional.rows for functional in functionals])
    depths = [len(functional.rows) for functional in functionals]
    levels = solution.sample(times, lambda vectors: vectors @ rows.T, max(depths) + 1)
    level = np.concatenate([np.arange(depth) for depth in depths]) + np.array([[0], [1]])
    J, Q = np.add.reduceat(levels[level, :, np.arange(len(rows))], np.cumsum(depths) - depths, axis=1)
    steady, initial = np.array([(each.steady, each.initial) for each in functionals]).T[..., None]
    return np.array([J + steady, Q + steady * times + initial])


def _surface_test(system: Transport, profile: Profile = UNIFORM.values) -> NDArray:
    return uptake_unit(system.peclet) * system.space.boundaries["cell"].interpolate(profile)


def outward_flux(system: Transport, profile: Profile) -> Functional:
    """−(1/4π) ∮ profile(r, θ) ∂c/∂n dS, from the residual of the surface rows, less boundary terms."""
    return Functional(system.surface_rows(_surface_test(system, profile)))


def own_uptake(system: Transport, background: BackgroundHarmonic, forcing: Forcing) -> Functional:
    """The cell's uptake from a field that is evolved forward in time."""
    test = _surface_test(system)
    return Functional(
        -system.surface_rows(test), test @ system.background_source(background), test @ forcing.load
    )


def steady_dual(reversed_system: Transport) -> NDArray:
    """The weight with which a residual of the steady capture probability enters the uniform J.

    It is the cell's deficit in the forward flow, and the transposed factors give it without a new matrix.
    """
    test = _surface_test(reversed_system)
    return test - reversed_system.shifted(0.0).solve_transposed(reversed_system.surface_rows(test)[1])


def background_uptake(reversed_system: Transport, background: BackgroundHarmonic) -> Functional:
    """The uptake from a background, evaluated on the capture probability w.

    It is (Pe/4π) ∫ c₀ ∂w/∂t dV integrated by parts, which takes the weight off the far field. A free stream
    would put it back through ∫ w dV, but that is the uniform Q, which the surface gives.
    """
    system = reversed_system
    rows = outward_flux(system, background.values).rows
    if not background.axial:
        return Functional(rows)
    streamed = system.free_stream * background.axial
    advected = load_vector(
        system.space, system.metric.volume, (system.advected(background) - streamed) * VALUE
    )
    rows[1] += uptake_unit(system.peclet) * (advected + system.surface_load(background) / system.peclet)
    if streamed:
        rows = np.vstack([rows, np.zeros(system.space.size)])
        rows[1:] += streamed * outward_flux(system, UNIFORM.values).rows
    return Functional(rows)


def patch_uptake(reversed_system: Transport, load: NDArray) -> Functional:
    """The uptake from the patch whose ∫ c₀ v dV is `load`, evaluated on the capture probability."""
    return Functional(uptake_unit(reversed_system.peclet) * load[None])
