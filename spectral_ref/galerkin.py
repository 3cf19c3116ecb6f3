"""The Galerkin equations M v′ + A v = b for one azimuthal order of the disturbance v = c − background.

The level, the release and the sources drive v at a constant rate. The gradient's part of b, and of v on the
cell, fades as the gradient decays. So the share of the gradient that remains is one more unknown.

Uptake that saturates is no part of these equations: `saturation.py` adds it.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.linalg import splu

from spectral_ref.condensation import CondensedSolver
from spectral_ref.flows import Flow
from spectral_ref.forms import AngularRule, Forms, Term, at_end, mapped_forms, slope_of, sphere_forms
from spectral_ref.problem import Problem
from spectral_ref.radial import RadialBasis
from spectral_ref.surface import ActiveSurface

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


class State(NamedTuple):
    """All that is stepped in time."""

    disturbance: NDArray  # (radial functions, modes from the order on, starts)
    remaining: float  # the share of the gradient that has not decayed
    Q: NDArray  # of each start


@dataclass
class _Forcing:
    """What drives the disturbance. The last axis of each array is that of the starts."""

    load: NDArray  # its part of b
    on_cell: NDArray  # the modes of v on the cell, where c is prescribed
    J: NDArray  # what it adds to J, beside the disturbance
    on_active: NDArray  # the background's integral over the active part, over 4π, where the flux is given

    @classmethod
    def of_load(cls, load: NDArray) -> "_Forcing":
        starts = load.shape[-1]
        return cls(load, np.zeros_like(load[0]), np.zeros(starts), np.zeros(starts))


class Galerkin:
    """One flow's equations, with the load `supply` of the sources.

    The starts of order 0 are the problem's. Those of a higher order are the parts in cos mφ and sin mφ.
    """

    def __init__(
        self, problem: Problem, flow: Flow, basis: RadialBasis, modes: int, order: int, supply: NDArray
    ) -> None:
        self._problem, self._basis, self._modes, self._order = problem, basis, modes, order
        self._pinned = problem._prescribes_value
        self.fading_rate = problem.decay if problem._fades else 0.0
        if problem._banded(flow):
            forms = sphere_forms(flow, basis, modes, order)
        else:
            forms = mapped_forms(problem._mapping, flow, basis, modes, order)
        self._mass, self._identity = forms.mass, problem._banded(flow)
        terms = [(radial / problem.peclet, angular) for radial, angular in forms.diffusion]
        terms += [*forms.advection, *self._damping(forms)]

        level, gradient = (
            problem.starts[:2] if order == 0 else np.array([[0, 0], [problem.cross_gradient, 0]])
        )
        self._constant = _Forcing.of_load(supply.copy())
        self._fading = _Forcing.of_load(-forms.slope_load[..., None] * gradient)
        terms += self._close_far_end(forms, gradient)
        self._assembled_mass = [(basis.assemble(radial), angular) for radial, angular in self._mass]
        if problem.decay:
            terms += [(problem.decay * radial, angular) for radial, angular in self._mass]

        if self._pinned:
            self._flux = self._prescribe_value(terms, level, gradient)
        else:
            self._surface = ActiveSurface(problem, modes, order)
            terms.append(self._prescribe_flux(level, gradient))
            self._flux = np.zeros(supply.shape[:2])
            self._flux[0] = problem._linear_damkohler * self._surface.mass[0]
        self._radial, self._angular = map(np.array, zip(*terms, strict=True))

    def start(self, load: NDArray) -> State:
        """The L2 projection of the patches' `load` under the surface condition, and the Q swallowed."""
        v = np.zeros_like(load)
        if not self._pinned:
            return State(self._inverse_mass(load) if load.any() else v, 1.0, np.zeros(load.shape[-1]))
        v[0] = self._constant.on_cell + self._fading.on_cell
        v += self._inverse_mass(load - self.mass(v))
        return State(v, 1.0, self._problem.peclet * np.tensordot(self._lift, load - self.mass(v), 2))

    def uptake(self, v: NDArray, remaining: float) -> NDArray:
        """J of each start, for order 0."""
        return self.uptake_change(v, remaining) + self._constant.J

    def uptake_change(self, of_v: NDArray, of_remaining: float) -> NDArray:
        """What these changes add to J."""
        return np.tensordot(self._flux, of_v, 2) + of_remaining * self._fading.J

    def surface_concentration(self, v: NDArray, remaining: float) -> NDArray | None:
        """The mean of c over the active part for each start, for order 0. None where c is prescribed."""
        if self._pinned:
            return None
        of_background = self._constant.on_active + remaining * self._fading.on_active
        return (self._surface.mass[0] @ v[0] + of_background) / self._surface.area

    def mass(self, state: NDArray) -> NDArray:
        total = np.zeros_like(state)
        for radial, angular in self._assembled_mass:
            mixed = state if self._identity else angular @ state
            total += (radial @ mixed.reshape(len(state), -1)).reshape(state.shape)
        return total

    def residual(self, v: NDArray, remaining: float | NDArray) -> NDArray:
        """A v − b."""
        return self._transport(v) - self._constant.load - remaining * self._fading.load

    def fading_response(self, solver: CondensedSolver, shift: float) -> NDArray:
        """The v with (shift·M + A) v = b, and its values on the cell, if only the gradient drives it."""
        v = np.zeros_like(self._fading.load)
        v[0] = self._fading.on_cell
        return v + solver.solve(self._fading.load - self._transport(v) - shift * self.mass(v))

    def _transport(self, v: NDArray) -> NDArray:
        """A v."""
        numbers = self._basis.numbers
        local = np.tensordot(self._angular, v, (2, 1)).transpose(0, 2, 1, 3)[:, numbers]
        local = (self._radial @ local.reshape(*local.shape[:3], -1)).sum(axis=0)
        local = local.reshape(*numbers.shape, *v.shape[1:])
        product = np.zeros_like(v)
        product[numbers[:, 1:]] += local[:, 1:]
        product[numbers[:, 0]] += local[:, 0]
        return product

    def solver(self, shift: complex) -> CondensedSolver:
        """The factors of shift·M + A, for changes of the state."""
        radial, angular = map(np.array, zip(*self._mass, strict=True))
        terms = np.concatenate([self._radial, shift * radial]), np.concatenate([self._angular, angular])
        return CondensedSolver(*terms, pinned=self._pinned)

    @cached_property
    def _inverse_mass(self) -> Callable[[NDArray], NDArray]:
        """Among the functions that the surface condition leaves free."""
        if len(self._mass) > 1:
            radial, angular = map(np.array, zip(*self._mass, strict=True))
            return CondensedSolver(radial, angular, pinned=self._pinned).solve
        [(assembled, angular)], free = self._assembled_mass, slice(int(self._pinned), None)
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
        lift = np.zeros((*self._constant.load.shape[:2], 1))
        lift[0, 0] = 1
        lift -= self._inverse_mass(self.mass(lift))
        return lift[..., 0] / (2 * np.arange(self._order, self._modes) + 1)

    def _close_far_end(self, forms: Forms, gradient: NDArray) -> list[Term]:
        """Weigh down the last hat, where its value is known. Returns the terms that this adds to A."""
        basis = self._basis
        radial, angular = self._mass[0]
        if basis.edges[-1] >= self._problem._mapping.end:
            held = at_end(basis, _HELD * radial[-1, 1, 1])
            radial += held
            return [(held, angular)]
        if np.any(gradient):
            # Far out the flow only shifts the background, v′ = −gradient·u_z, and in a stream that never
            # fades. Fluid that came in with v = 0 would start a front.
            heavy = _HEAVY * radial[-1, 1, 1] / np.diff(basis.edges)[-1]
            radial += at_end(basis, heavy)
            self._fading.load[basis.elements] -= heavy * np.outer(angular @ forms.slope_far, gradient)
        return []

    def _prescribe_value(self, terms: list[Term], level: NDArray, gradient: NDArray) -> NDArray:
        """Fill in the forcings for c = value on the cell. Returns the weights of v in J.

        J is read from the residual, and so converges at twice the order.
        """
        problem, numbers, lift = self._problem, self._basis.numbers, self._lift
        rule = AngularRule(self._modes, self._order)
        cell = problem._mapping.metric(self._basis.edges[0], rule.v)
        if self._order == 0:
            self._constant.on_cell[0] = (problem.value or 0.0) - level
        self._fading.on_cell = -np.outer(rule.modes_of(slope_of(cell.x, self._order)), gradient)

        # The lift does not hide v′ on the cell, which a decaying gradient has.
        rate_on_cell = np.zeros_like(self._fading.load)
        rate_on_cell[0] = -self.fading_rate * self._fading.on_cell
        self._constant.J = problem.peclet * np.tensordot(lift, self._constant.load, 2)
        self._fading.J = problem.peclet * np.tensordot(lift, self._fading.load - self.mass(rate_on_cell), 2)

        weights = np.zeros_like(lift)
        for radial, angular in terms:
            np.add.at(weights, numbers, radial.swapaxes(1, 2) @ (lift @ angular)[numbers])
        return -problem.peclet * weights

    def _prescribe_flux(self, level: NDArray, gradient: NDArray) -> Term:
        """Fill in the forcings for ∂c/∂n = Da·c − release on the active part. Returns its term of A."""
        problem, surface = self._problem, self._surface
        damkohler = problem._linear_damkohler
        release = (problem.release or 0.0) if self._order == 0 else 0.0

        constant_flux = surface.of_constant(damkohler * level - release)
        self._constant.load[0] -= constant_flux / problem.peclet
        self._constant.J = constant_flux[0]
        self._constant.on_active = surface.area * level

        # The disturbance cancels the gradient's own flux, all over the cell.
        rule = AngularRule(self._modes, self._order)
        cell = problem._mapping.metric(0.0, rule.v)
        own_flux = np.outer(rule.modes_of(cell.volume * slope_of(cell.grad_xi, self._order)), gradient)
        slope = surface.of_slope(gradient)
        self._fading.load[0] += (own_flux - damkohler * slope) / problem.peclet
        self._fading.J = damkohler * slope[0]
        self._fading.on_active = slope[0]

        on_cell = at_end(self._basis, 0.0)
        on_cell[0, 0, 0] = damkohler / problem.peclet
        return on_cell, surface.mass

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
