"""The Galerkin equations M v′ + A v = b for the disturbance v = c − level − gradient·z.

Mode k of v, tested with each radial function φ and integrated over ξ = ln r:

    r³ v′φ + (r/Pe) (v_ξ φ_ξ + k(k+1) v φ) + r² Σ_n (f_n E_n v_ξ − g_n F_n v)_k φ = −gradient r³ (u_z)_k φ
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import splu

from spectral_ref.condensation import CondensedSolver
from spectral_ref.coupling import axial_velocity, coupling
from spectral_ref.flows import Flow
from spectral_ref.problem import Problem
from spectral_ref.radial import RadialBasis

# The flow folds a wake into ever higher modes, and a cut-off series reflects it. Of K modes, mode k is damped
# at this × K × (k/K)^power times the rate of folding, so that reflection falls with K. The power is
# steep enough to spare the low modes, and gentle enough to be no wall itself.
_ANGULAR_DAMPING = 4.0
_LEAST_POWER = 8.0
_STEEPENS_FROM = 40  # modes
# So much heavier than the fluid round it that transport leaves the outer sphere's value alone.
_HEAVY = 1e12


class Galerkin:
    """One flow's equations. A state is (radial functions, modes, the problem's starts)."""

    def __init__(self, problem: Problem, flow: Flow, basis: RadialBasis, modes: int) -> None:
        self._problem, self._flow, self._basis, self._modes = problem, flow, basis, modes
        self._absorbing = problem.damkohler is None
        self._mass = basis.matrices(basis.r**3)
        terms = [*self._diffusion(), *self._advection(), *self._damping()]
        self._radial, self._angular = map(np.array, zip(*terms, strict=True))

        level, gradient, _ = problem.starts
        self._on_cell = np.zeros((modes, len(level)))
        self._on_cell[:2] = level, gradient
        self._source = -basis.load(axial_velocity(flow, basis.r, modes))[..., None] * gradient
        if problem.gradient is not None:
            # Far out the flow only shifts the background, v′ = −gradient·u_z, and in a stream that never
            # fades. Fluid that came in with v = 0 would start a front.
            outer = np.exp(basis.edges[-1])
            self._mass[-1, 1, 1] += _HEAVY * outer**3
            self._source[basis.elements] -= (
                _HEAVY * outer**3 * np.outer(axial_velocity(flow, outer, modes), gradient)
            )
        self._assembled_mass = basis.assemble(self._mass)
        if problem.damkohler is not None:
            self._source[0] -= problem.damkohler * self._on_cell / problem.peclet
            self._source[0, 1] += gradient / problem.peclet

        self._free = slice(int(self._absorbing), None)
        self._free_mass = splu(self._assembled_mass[self._free, self._free].tocsc(), diag_pivot_thresh=0.0)
        # 1 on the cell and orthogonal to every function that is 0 there: tested with it, v′ drops out.
        self._lift = np.eye(1, basis.size)[0]
        self._lift[self._free] -= self._free_mass.solve(self._assembled_mass[self._free, [0]].toarray())[:, 0]
        self._flux, self._flux_offset = self._uptake_form()

    def start(self) -> tuple[NDArray, NDArray]:
        """The L2 projection of the initial data under the surface condition, and the Q that it swallows."""
        load = self._basis.patch_load(self._problem.patches, self._modes)
        state = np.zeros_like(load)
        state[self._free] = self._free_mass.solve(load[self._free])
        share = self._problem.starts[2]
        state = state[..., None] * share - self._lift[:, None, None] * self._on_cell
        lost = self._lift @ (load[:, :1] * share - self._assembled_mass @ state[:, 0])
        return state, self._problem.peclet * lost

    def uptake(self, state: NDArray) -> NDArray:
        """J of each start."""
        return self.uptake_change(state) + self._flux_offset

    def uptake_change(self, change: NDArray) -> NDArray:
        """What a change of the state adds to J."""
        return self._flux @ change.reshape(len(self._flux), -1)

    def mass(self, state: NDArray) -> NDArray:
        return (self._assembled_mass @ state.reshape(len(state), -1)).reshape(state.shape)

    def residual(self, state: NDArray) -> NDArray:
        """A v − b."""
        numbers = self._basis.numbers
        local = np.tensordot(self._angular, state, (2, 1)).transpose(0, 2, 1, 3)[:, numbers]
        local = (self._radial @ local.reshape(*local.shape[:3], -1)).sum(axis=0)
        local = local.reshape(*numbers.shape, *state.shape[1:])
        residual = -self._source
        residual[numbers[:, 1:]] += local[:, 1:]
        residual[numbers[:, 0]] += local[:, 0]
        return residual

    def solver(self, shift: float) -> CondensedSolver:
        """The factors of shift·M + A, for changes of the state."""
        radial = self._radial.copy()
        radial[0] += shift * self._mass
        return CondensedSolver(radial, self._angular, pinned=self._absorbing)

    def _uptake_form(self) -> tuple[NDArray, NDArray]:
        """J as an affine function of the state. Read from the residual, it converges at twice the order."""
        peclet, damkohler, basis = self._problem.peclet, self._problem.damkohler, self._basis
        form = np.zeros((basis.size, self._modes))
        if damkohler is not None:
            form[0, 0] = damkohler
            return form.ravel(), damkohler * self._on_cell[0]
        local = np.einsum(
            "ei,teij,tm->ejm", self._lift[basis.numbers], self._radial, self._angular[:, 0], optimize=True
        )
        np.add.at(form, basis.numbers, -peclet * local)
        return form.ravel(), peclet * self._lift @ self._source[:, 0]

    def _diffusion(self) -> Iterator[tuple[NDArray, NDArray]]:
        """The first term acts alike on every mode, so the mass can be added to it."""
        basis, peclet, k = self._basis, self._problem.peclet, np.arange(self._modes)
        radial = basis.matrices(basis.r / peclet, test=1, trial=1)
        radial[0, 0, 0] += (self._problem.damkohler or 0.0) / peclet
        # Far out v falls as 1/r.
        radial[-1, 1, 1] += np.exp(basis.edges[-1]) / peclet
        yield radial, np.eye(self._modes)
        yield basis.matrices(basis.r / peclet), np.diag(k * (k + 1.0))

    def _advection(self) -> Iterator[tuple[NDArray, NDArray]]:
        basis, outer = self._basis, np.exp(self._basis.edges[-1:])
        for n in self._flow.modes:
            if n < 2 * self._modes - 1:
                f, g = self._flow.profiles(n, basis.r)
                E, F = coupling(n, self._modes)
                radial = basis.matrices(basis.r**2 * f, trial=1)
                radial[-1, 1, 1:2] -= outer**2 * self._flow.profiles(n, outer)[0] / 2
                yield radial, E
                yield basis.matrices(-(basis.r**2) * g), F

    def _damping(self) -> Iterator[tuple[NDArray, NDArray]]:
        """Upwinding of the finest scales, only where diffusion is too weak to smooth them.

        Without it, the ripples of an unresolved wake travel upstream to the cell. It moves no solute, and
        vanishes with refinement.
        """
        basis, peclet, r = self._basis, self._problem.peclet, self._basis.r
        radial_speed, polar_speed = self._flow.speed_bounds(r)
        upwind = r**2 * radial_speed * np.diff(basis.edges)[:, None] / (2 * basis.degree)
        radial = np.zeros_like(self._mass)
        radial[:, -1, -1] = basis.matrices(np.maximum(upwind - r / peclet, 0), test=1, trial=1)[:, -1, -1]
        # With the term in `_advection` this is the Lax–Friedrichs flux (max |u_r| − u_r) v / 2 at the outer
        # sphere: undisturbed fluid comes in, and the wake goes out.
        outer = np.exp(basis.edges[-1:])
        radial[-1, 1, 1:2] += outer**2 * self._flow.speed_bounds(outer)[0] / 2
        yield radial, np.eye(self._modes)

        modes = self._modes
        excess = (
            _ANGULAR_DAMPING * modes * r**2 * np.maximum(polar_speed, radial_speed) - r * modes**2 / peclet
        )
        power = _LEAST_POWER * max(1.0, modes / _STEEPENS_FROM) ** 0.5
        yield basis.matrices(np.maximum(excess, 0)), np.diag(np.linspace(0, 1, modes) ** power)
