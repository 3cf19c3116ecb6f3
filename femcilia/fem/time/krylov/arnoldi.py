"""The Krylov space of one window of times, and the solution in it. The symbols are the package's."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.time.krylov.exponential import damped_double_integral, decay_integrals
from femcilia.fem.time.krylov.tuning import KrylovTuning
from femcilia.fem.time.solution import (
    DampedIntegrals,
    LinearMap,
    LowRank,
    Solution,
    constant_levels,
    damped_time,
)
from femcilia.fem.transport import RightHandSide, Transport

_ROUNDING = 1e-16  # of a vector's squared length: what is left of it once the space is invariant


@dataclass(frozen=True)
class Window(Solution):
    """A solution in a few vectors. `basis` holds G, and then the Krylov vectors.

    In those, h′ = −decay·h from h(0) = `start`.
    """

    basis: NDArray
    decay: NDArray
    start: NDArray
    shift: float
    error: float = 0.0

    @property
    def steps(self) -> int:
        return len(self.start)

    def sample(self, times: NDArray, view: LinearMap, levels: int) -> NDArray:
        return self._weights(times, levels) @ view(self.basis)

    def damped_integrals(self, times: NDArray, view: LinearMap, rate: float) -> DampedIntegrals:
        viewed = view(self.basis)
        lift, vectors = viewed[0], viewed[1:]
        at_start = lift - self.start @ vectors
        faster = self.decay + rate * np.eye(self.steps)
        _, of_rates = decay_integrals(faster, self._initial_rate, times, levels=2)
        of_changes = damped_double_integral(self.decay, self._initial_rate, times, rate)
        return DampedIntegrals(
            of_rates=at_start + of_rates @ vectors,
            of_states=damped_time(times, rate)[:, None] * at_start + of_changes @ vectors,
        )

    def low_rank(self, times: NDArray) -> Iterator[LowRank]:
        rate_weights, state_weights = self._weights(times, levels=2)
        yield LowRank(rate_weights, state_weights, self.basis)

    @property
    def _initial_rate(self) -> NDArray:
        return self.decay @ self.start + self.shift * self.start

    def _weights(self, times: NDArray, levels: int) -> NDArray:
        """Of the basis, (levels, times, vectors): c = G − h(0) + ∫ exp(−decay·t)·c′(0) dt."""
        constant = constant_levels(times, levels)[..., None]
        changes = decay_integrals(self.decay, self._initial_rate, times, levels)
        of_krylov_vectors = changes - constant * self.start
        return np.concatenate([constant, of_krylov_vectors], axis=2)


class Arnoldi:
    """A growing basis that is orthonormal in L². Then the small system decays as the large one does.

    `lift` is G. If `is_stationary`, G is the solution at all times, and there is no basis to grow.
    """

    def __init__(
        self,
        system: Transport,
        right_hand_side: RightHandSide,
        shift: float,
        capacity: int,
        tuning: KrylovTuning,
    ) -> None:
        self._system = system
        self._shift = shift
        self._tuning = tuning
        self._factors = system.shifted(shift)
        self._dimension = system.space.dimension - len(system.fixed)
        self._size = 0

        load = right_hand_side.source + right_hand_side.law_source + shift * right_hand_side.initial
        self.lift = system.solve_shifted(shift, load, right_hand_side.fixed_values)
        # K⁻¹M h(0). Unlike h(0) itself, it is smooth and vanishes where c is prescribed.
        first = self._factors.solve(system.space.multiply(system.mass, self.lift) - right_hand_side.initial)
        self.is_stationary = not first.any()
        if self.is_stationary:
            return

        self._first_length = self._length(first)
        self._basis = np.empty((capacity + 2, system.space.size))
        self._basis[0] = self.lift
        self._vectors = self._basis[1:]
        self._vectors[0] = first / self._first_length
        self._hessenberg = np.zeros((capacity + 1, capacity))

    @property
    def is_complete(self) -> bool:
        """Whether the basis spans the whole space, where the solution is exact."""
        return self._size == self._dimension

    def grown_to(self, size: int) -> Window:
        """The solution in so many vectors. It shares the basis, which stays as large as its capacity."""
        while self._size < min(size, self._dimension):
            self._add_vector()
        m = self._size
        # The Hessenberg matrix stands for K⁻¹M, so its inverse stands for M⁻¹A + σ.
        inverse = np.linalg.inv(self._hessenberg[:m, :m])
        return Window(
            basis=self._basis[: m + 1],
            decay=inverse - self._shift * np.eye(m),
            start=self._first_length * inverse[:, 0],
            shift=self._shift,
        )

    def _length(self, vector: NDArray) -> float:
        # The squares of a faint concentration would underflow.
        height = np.abs(vector).max()
        scaled = vector / height
        return height * np.sqrt(scaled @ self._system.l2.load(scaled))

    def _add_vector(self) -> None:
        """Multiply the last vector by K⁻¹M, and orthogonalise the product by classical Gram–Schmidt."""
        last = self._size
        known = self._vectors[: last + 1]
        column = self._hessenberg[:, last]
        # The spectrum of K⁻¹M lies in a disc about 1/2σ. With that part taken out, one pass mostly does.
        centre = 0.5 / self._shift
        vector = self._factors.solve_product(known[last]) - centre * known[last]
        column[last] = centre
        for _ in range(2):
            load = self._system.l2.load(vector)
            overlaps = known @ load
            square_before = vector @ load
            square_after = square_before - overlaps @ overlaps
            vector -= overlaps @ known
            column[: last + 1] += overlaps
            if square_after > self._tuning.kept_share * square_before:
                break
        length = np.sqrt(max(square_after, _ROUNDING * square_before))
        column[last + 1] = length
        # Round-off that breaks the constraints would grow from vector to vector.
        self._vectors[last + 1] = self._system.space.continuous(vector / length)
        self._size += 1
