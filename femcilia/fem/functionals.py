"""Uptake as a linear functional of a solution.

The flux through the cell is not taken from a gradient. For a test function v that is 1 on the cell, the weak
form says that ∮ ∂c/∂n dS / Pe is minus the residual vᵀ(M c′ + A c − source), with A and the source taken
without the surface law and n pointing into the fluid. That converges at about twice the order.

Every uptake here is the gross one. A release counts as a source, so the residual leaves it out.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.time.solution import Solution, damped_time
from femcilia.fem.transport import RightHandSide, Transport
from femcilia.result.measure import uptake_unit

# On a surface with a lower Damköhler number the residual is a small difference, and the law is used instead.
_SLOW_SURFACE = 1.0

Profile = Callable[[NDArray, NDArray], NDArray]  # of (r, θ)


@dataclass(frozen=True)
class UptakeCurve:
    """The uptake that one forcing causes: its rate J and its integral Q, at some times."""

    J: NDArray
    Q: NDArray

    @classmethod
    def zero(cls, times: NDArray) -> "UptakeCurve":
        return cls(np.zeros(len(times)), np.zeros(len(times)))

    def __add__(self, other: "UptakeCurve") -> "UptakeCurve":
        return UptakeCurve(self.J + other.J, self.Q + other.Q)

    def __rmul__(self, factor: float) -> "UptakeCurve":
        return UptakeCurve(factor * self.J, factor * self.Q)


@dataclass(frozen=True)
class Functional:
    """Q(t) = Σ_k rows[k]·c_k(t) + constant_J·t + initial_Q, and J = dQ/dt.

    c_k is the solution integrated k times from t = 0: c, ∫c, ∫∫c.
    """

    rows: tuple[NDArray, ...]
    constant_J: float = 0.0
    initial_Q: float = 0.0

    __array_ufunc__ = None  # so that a NumPy number times a functional comes to __rmul__

    @classmethod
    def of_Q(cls, row: NDArray) -> "Functional":
        """Q = row·c."""
        return cls((row,))

    @classmethod
    def of_J(cls, row: NDArray) -> "Functional":
        """J = row·c."""
        return cls.of_Q(row).integrated()

    def integrated(self) -> "Functional":
        """The functional whose J is this one's Q."""
        assert self.constant_J == 0
        return Functional((np.zeros_like(self.rows[0]), *self.rows), constant_J=self.initial_Q)

    def __add__(self, other: "Functional") -> "Functional":
        rows = tuple(own + others for own, others in zip_longest(self.rows, other.rows, fillvalue=0.0))
        return Functional(rows, self.constant_J + other.constant_J, self.initial_Q + other.initial_Q)  # type: ignore[arg-type]

    def __rmul__(self, factor: float) -> "Functional":
        rows = tuple(factor * row for row in self.rows)
        return Functional(rows, factor * self.constant_J, factor * self.initial_Q)


def evaluate(solution: Solution, functionals: Sequence[Functional], times: NDArray) -> list[UptakeCurve]:
    """The curve of each functional. They share one pass over the solution."""
    all_rows = np.array([row for functional in functionals for row in functional.rows])
    most_rows = max(len(functional.rows) for functional in functionals)
    # samples[k, :, n] is the n-th row times the derivative of c_k, and samples[k + 1, :, n] times c_k itself.
    samples = solution.sample(times, lambda states: states @ all_rows.T, levels=most_rows + 1)
    curves = []
    n = 0
    for functional in functionals:
        J = np.full(len(times), functional.constant_J)
        Q = functional.constant_J * times + functional.initial_Q
        for k in range(len(functional.rows)):
            J += samples[k, :, n]
            Q += samples[k + 1, :, n]
            n += 1
        curves.append(UptakeCurve(J, Q))
    return curves


def evaluate_damped(solution: Solution, uptake: Functional, times: NDArray, rate: float) -> UptakeCurve:
    """The curve with its J times exp(−rate·t), for an uptake that has the rows of c and of ∫c."""
    [curve] = evaluate(solution, [uptake], times)
    if not rate:
        return curve
    rows = np.array(uptake.rows)
    integrals = solution.damped_integrals(times, lambda states: states @ rows.T, rate)
    of_first_row, of_second_row = integrals.of_rates[:, 0], integrals.of_states[:, 1]
    of_constant = uptake.constant_J * damped_time(times, rate)
    Q = uptake.initial_Q + of_first_row + of_second_row + of_constant
    return UptakeCurve(np.exp(-rate * times) * curve.J, Q)


def outward_flux(system: Transport, profile: Profile) -> Functional:
    """J = −(1/4π) ∮ profile(r, θ) ∂c/∂n dS, for a solution that has no source and starts from 0."""
    rows = system.surface_rows(_surface_test(system, profile))
    return Functional.of_Q(rows.mass) + Functional.of_J(rows.stiffness)


def surface_value(system: Transport, profile: Profile) -> Functional:
    """J = (1/4π) ∮ profile(r, θ) c dS over the active part."""
    weights = profile(*system.active_edges.points)
    return Functional.of_J(uptake_unit(system.peclet) * system.surface_load(weights))


def forward_uptake(system: Transport, right_hand_side: RightHandSide) -> Functional:
    """The cell's uptake from the solution that has this right-hand side."""
    test = _surface_test(system, _one)
    if system.law.reactivity < _SLOW_SURFACE:
        from_disturbance = Functional.of_J(_uptake_by_law(system))
        return replace(from_disturbance, constant_J=-test @ right_hand_side.law_source)
    rows = system.surface_rows(test)
    return Functional(
        rows=(-rows.mass, -rows.stiffness),
        constant_J=test @ right_hand_side.source,
        initial_Q=test @ right_hand_side.initial,
    )


def steady_dual(reversed_system: Transport) -> NDArray:
    """The weight with which a residual of the steady capture probability enters the uniform J.

    It is the cell's deficit in the forward flow, and the transposed factors give it without a new matrix.
    """
    if reversed_system.law.reactivity < _SLOW_SURFACE:
        return reversed_system.shifted(0.0).solve_transposed(_uptake_by_law(reversed_system))
    test = _surface_test(reversed_system, _one)
    row = reversed_system.surface_rows(test).stiffness
    return test - reversed_system.shifted(0.0).solve_transposed(row)


def _uptake_by_law(system: Transport) -> NDArray:
    """The row that gives (1/4π) ∮ Da·c dS."""
    return uptake_unit(system.peclet) * system.surface_load(system.law.reactivity)


def _surface_test(system: Transport, profile: Profile) -> NDArray:
    """The test function that is Pe/4π times the profile on the cell."""
    return uptake_unit(system.peclet) * system.space.boundaries["cell"].interpolate(profile)


def _one(r: NDArray, theta: NDArray) -> NDArray:
    return np.ones_like(r)
