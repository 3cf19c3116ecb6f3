"""The Galerkin equations M v′ + A v = b for one azimuthal order of the disturbance v = c − background."""

from collections.abc import Callable, Iterator
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import splu

from spectral_ref.condensation import CondensedSolver
from spectral_ref.flows import Flow
from spectral_ref.forms import AngularRule, Forms, Term, at_end, mapped_forms, slope_of, sphere_forms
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
# A penalty that holds the disturbance at 0 on the outer sphere to rounding, whatever Pe is.
_HELD = 1e30


class Galerkin:
    """One flow's equations. A state is (radial functions, modes from `order` on, starts).

    The starts of order 0 are the problem's. Those of a higher order are the parts in cos mφ and sin mφ.
    """

    def __init__(self, problem: Problem, flow: Flow, basis: RadialBasis, modes: int, order: int = 0) -> None:
        self._problem, self._basis, self._modes, self._order = problem, basis, modes, order
        self._absorbing = problem.damkohler is None
        if problem._banded(flow):
            forms = sphere_forms(flow, basis, modes, order)
        else:
            forms = mapped_forms(problem._mapping, flow, basis, modes, order)
        self._mass, self._identity = forms.mass, problem._banded(flow)
        terms = [(radial / problem.peclet, angular) for radial, angular in forms.diffusion]
        terms += [*forms.advection, *self._damping(forms)]

        level, gradient = problem.starts[:2] if order == 0 else ([0, 0], [problem.cross_gradient, 0])
        self._source = -forms.slope_load[..., None] * gradient
        radial, angular = self._mass[0]
        if basis.edges[-1] >= problem._mapping.end:
            held = at_end(basis, _HELD * radial[-1, 1, 1])
            radial += held
            terms.append((held, angular))
        elif np.any(gradient):
            # Far out the flow only shifts the background, v′ = −gradient·u_z, and in a stream that never
            # fades. Fluid that came in with v = 0 would start a front.
            heavy = _HEAVY * radial[-1, 1, 1] / np.diff(basis.edges)[-1]
            radial += at_end(basis, heavy)
            self._source[basis.elements] -= heavy * np.outer(angular @ forms.slope_far, gradient)
        self._assembled_mass = [(basis.assemble(radial), angular) for radial, angular in self._mass]

        rule = AngularRule(modes, order)
        cell = problem._mapping.metric(0.0, rule.v)
        self._on_cell = rule.modes_of(np.add(level, np.outer(slope_of(cell.x, order), gradient)).T).T
        if problem.damkohler is not None:
            reaction, reacted = self._reaction(level, gradient)
            on_cell = np.zeros_like(radial)
            on_cell[0, 0, 0] = 1 / problem.peclet
            terms.append((on_cell, reaction))
            inflow = np.outer(rule.modes_of(cell.volume * slope_of(cell.grad_xi, order)), gradient)
            self._source[0] += (inflow - reacted) / problem.peclet
        self._radial, self._angular = map(np.array, zip(*terms, strict=True))

        if self._absorbing:
            self._flux, self._flux_offset = self._residual_flux()
        else:
            self._flux, self._flux_offset = (
                np.pad(reaction[0], (0, (basis.size - 1) * len(reaction))),
                reacted[0],
            )

    def start(self, load: NDArray) -> tuple[NDArray, NDArray]:
        """The L2 projection of the patches' `load` under the surface condition, and the Q swallowed."""
        state = np.zeros_like(load)
        if not self._absorbing:
            return self._inverse_mass(load) if load.any() else state, np.zeros(load.shape[-1])
        state[0] = -self._on_cell
        state += self._inverse_mass(load - self.mass(state))
        return state, self._problem.peclet * np.tensordot(self._lift, load - self.mass(state), 2)

    def uptake(self, state: NDArray) -> NDArray:
        """J of each start, for order 0."""
        return self.uptake_change(state) + self._flux_offset

    def uptake_change(self, change: NDArray) -> NDArray:
        """What a change of the state adds to J."""
        return self._flux @ change.reshape(len(self._flux), -1)

    def mass(self, state: NDArray) -> NDArray:
        total = np.zeros_like(state)
        for radial, angular in self._assembled_mass:
            mixed = state if self._identity else angular @ state
            total += (radial @ mixed.reshape(len(state), -1)).reshape(state.shape)
        return total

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
        radial, angular = map(np.array, zip(*self._mass, strict=True))
        terms = np.concatenate([self._radial, shift * radial]), np.concatenate([self._angular, angular])
        return CondensedSolver(*terms, pinned=self._absorbing)

    @cached_property
    def _inverse_mass(self) -> Callable[[NDArray], NDArray]:
        """Among the functions that the surface condition leaves free."""
        if len(self._mass) > 1:
            radial, angular = map(np.array, zip(*self._mass, strict=True))
            return CondensedSolver(radial, angular, pinned=self._absorbing).solve
        [(assembled, angular)], free = self._assembled_mass, slice(int(self._absorbing), None)
        factors, unmix = splu(assembled[free, free].tocsc(), diag_pivot_thresh=0.0), np.linalg.inv(angular)

        def solve(load: NDArray) -> NDArray:
            state, rows = np.zeros_like(load), load[free]
            state[free] = unmix @ factors.solve(rows.reshape(len(rows), -1)).reshape(rows.shape)
            return state

        return solve

    @cached_property
    def _lift(self) -> NDArray:
        """The rows' weights for a function that is 1 on the cell and orthogonal to all that are 0 on it.

        Tested with it, v′ drops out.
        """
        lift = np.zeros((*self._source.shape[:2], 1))
        lift[0, 0] = 1
        lift -= self._inverse_mass(self.mass(lift))
        return lift[..., 0] / (2 * np.arange(self._order, self._modes) + 1)

    def _residual_flux(self) -> tuple[NDArray, NDArray]:
        """J as an affine function of the state. Read from the residual, it converges at twice the order."""
        peclet, numbers, form = self._problem.peclet, self._basis.numbers, np.zeros_like(self._lift)
        for radial, angular in zip(self._radial, self._angular, strict=True):
            np.add.at(form, numbers, radial.swapaxes(1, 2) @ (self._lift @ angular)[numbers])
        return -peclet * form.ravel(), peclet * np.tensordot(self._lift, self._source, 2)

    def _reaction(self, level: NDArray | list, gradient: NDArray | list) -> tuple[NDArray, NDArray]:
        """∮ Da c dS over the absorbing part, tested: the matrix for the disturbance, and the background's."""
        problem = self._problem
        rule = AngularRule(self._modes, self._order, problem.cap or np.pi)
        cell = problem._mapping.metric(0.0, rule.v)
        rate = problem.damkohler * cell.volume * abs(cell.grad_xi)
        background = np.add(level, np.outer(slope_of(cell.x, self._order), gradient))
        return rule.matrix(rate), rule.modes_of(rate * background.T).T

    def _damping(self, forms: Forms) -> Iterator[Term]:
        """Upwinding of the finest scales, only where diffusion is too weak to smooth them.

        Without it, the ripples of an unresolved wake travel upstream to the cell. It moves no solute, and
        vanishes with refinement.
        """
        basis, modes = self._basis, self._modes
        across, along = (each / self._problem.peclet for each in forms.conductances)
        upwind = forms.fluxes[0] * np.diff(basis.edges)[:, None] / (2 * basis.degree)
        radial = at_end(basis, 0.0)
        radial[:, -1, -1] = basis.matrices(np.maximum(upwind - across, 0), test=1, trial=1)[:, -1, -1]
        yield radial, np.eye(modes - self._order)

        excess = _ANGULAR_DAMPING * modes * np.maximum(*forms.fluxes) - along * modes**2
        power = _LEAST_POWER * max(1.0, modes / _STEEPENS_FROM) ** 0.5
        yield basis.matrices(np.maximum(excess, 0)), np.diag(np.linspace(0, 1, modes)[self._order :] ** power)
