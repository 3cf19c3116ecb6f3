"""The stages of one time step, or the steady state, for all harmonics at once."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.condensation import Factorisation
from femcilia.fem.nonlinear.iteration import IterationGoal, LawSolution, OnSurface, solve_law
from femcilia.fem.nonlinear.nodes import Azimuths, SurfaceNodes
from femcilia.fem.nonlinear.radau import Decoupling
from femcilia.fem.transport import Transport
from femcilia.model.surface_laws import SaturatingUptake

# The impedance is this share of the fluid's own for the shortest waves, unless its mean with that for the
# longest is more. So it follows the size of the elements where they close in on the edge of a cap.
_SHORT_WAVE_SHARE = 0.1


class StageLoads(NamedTuple):
    """The stages' loads are weights (stages, terms) @ vectors (terms, harmonics, phases, size).

    `background` is what the concentration has besides the disturbance, (stages, angles, nodes).
    """

    weights: NDArray
    vectors: NDArray
    background: NDArray


class StageSolution(NamedTuple):
    """The disturbance, (stages, harmonics, phases, size), and the whole concentration on the surface."""

    states: NDArray
    surface: LawSolution


class StageSolver:
    """For one step size. `systems` has one for each harmonic, whose cell takes up nothing.

    `responses` are the H of each shift and harmonic. `uniform_impedance` is the flux that lowers c by 1.
    """

    def __init__(
        self, systems: Sequence[Transport], decoupling: Decoupling, nodes: SurfaceNodes, azimuths: Azimuths
    ) -> None:
        law = systems[0].law
        assert isinstance(law, SaturatingUptake)
        self.law = law
        self._size = systems[0].space.size
        self._decoupling = decoupling
        self._nodes = nodes
        self._azimuths = azimuths
        self._to_load = nodes.trace.T * nodes.areas / systems[0].peclet

        self.factors = [[_factorised(system, shift) for system in systems] for shift in decoupling.shifts]
        blocks = np.array([[each.inverse_on(nodes.dofs) for each in row] for row in self.factors])
        self.responses = nodes.trace @ blocks @ self._to_load

        of_mean = self.responses[0, 0]
        for_short_waves = 1 / np.abs(of_mean.diagonal())
        for_long_waves = 1 / np.abs(of_mean).sum(axis=1)
        self.uniform_impedance = float(np.average(for_long_waves, weights=nodes.areas))
        self._impedance = np.maximum(
            np.sqrt(for_short_waves * for_long_waves), _SHORT_WAVE_SHARE * for_short_waves
        )
        identity = np.eye(len(nodes.areas))
        self._scattering = np.linalg.inv(identity + self._impedance[:, None] * self.responses).swapaxes(2, 3)

    def solve(self, loads: StageLoads, guess: OnSurface, goal: IterationGoal) -> StageSolution:
        """Solve without uptake as far as the surface, find the flux there, and finish the solves with it."""
        nodes = self._nodes
        _, *waves, _ = loads.vectors.shape
        shape = len(self.factors), *waves
        weights = self._decoupling.analysis @ loads.weights

        condensed = {}
        free = np.zeros((*shape, len(nodes.dofs)), weights.dtype)
        for index in np.ndindex(shape):
            shift, m, phase = index
            if m or not phase:  # there is no sin 0φ
                factors = self.factors[shift][m]
                load = self._real_if_can(shift, weights[shift]) @ loads.vectors[:, m, phase]
                condensed[index] = factors.condensed(load)
                free[index] = factors.on_skeleton(condensed[index])[nodes.dofs]
        without_uptake = self._impedance * (loads.background + self._at_points(free @ nodes.trace.T))

        def fluid_flux(outgoing: NDArray) -> NDArray:
            return self._at_points(self._decoupled(without_uptake - outgoing) @ self._scattering)

        surface = solve_law(self.law, self._impedance, nodes.areas, fluid_flux, guess, goal)
        # The fluid's own q keeps c on the surface at the law's, where the law's q would be far too stiff.
        sinks = np.zeros((*shape, self._size), weights.dtype)
        sinks[..., nodes.dofs] = -self._decoupled(surface.fluid_flux) @ self._to_load.T
        solutions = np.zeros_like(sinks)
        for index, load in condensed.items():
            shift, m, _ = index
            factors = self.factors[shift][m]
            solutions[index] = factors.expanded(
                factors.with_more(load, self._real_if_can(shift, sinks[index]))
            )
        return StageSolution(self._by_stage(solutions), surface)

    def _real_if_can(self, shift: int, values: NDArray) -> NDArray:
        return values if self._decoupling.shifts[shift].imag else values.real

    def _decoupled(self, values: NDArray) -> NDArray:
        """From (stages, angles, nodes) to (shifts, harmonics, phases, nodes)."""
        coefficients = self._azimuths.coefficients(values)
        by_shift = self._decoupling.analysis @ coefficients.reshape(len(values), -1)
        return by_shift.reshape(-1, *coefficients.shape[1:])

    def _at_points(self, by_shift: NDArray) -> NDArray:
        """The inverse of `_decoupled`."""
        return self._azimuths.values(self._by_stage(by_shift))

    def _by_stage(self, by_shift: NDArray) -> NDArray:
        by_stage = self._decoupling.synthesis.T @ by_shift.reshape(len(by_shift), -1)
        return by_stage.real.reshape(-1, *by_shift.shape[1:])


def _factorised(system: Transport, shift: complex) -> Factorisation:
    matrices = system.stiffness + (shift if shift.imag else shift.real) * system.mass
    return Factorisation(system.space, matrices, system.fixed)
