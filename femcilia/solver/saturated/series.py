"""The harmonics of the field round a saturating cell."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.nonlinear.history import History, Recording
from femcilia.fem.time.monitors import some_of
from femcilia.fem.time.solution import identity
from femcilia.solver.harmonics import Harmonic, HarmonicSeries
from femcilia.solver.saturated.resolution import resolved
from femcilia.solver.saturated.runs import Runs, indicator_times


class SaturatedSeries(HarmonicSeries):
    """The first harmonics are solved together. The rest hardly touch the cell, and are solved one by one."""

    def _first_harmonics(self) -> list[Harmonic]:
        history, errors = resolved(self._runs, self._difference, leading_only=self._leading_only)
        self.mean_error = sum(errors.values())
        self.error += self.mean_error
        return self._harmonics_of(history)

    @cached_property
    def _runs(self) -> Runs:
        if self._only_in_view:
            recording = Recording(indicator_times(self.sample_times), self.sample_times, self._view)
        else:
            recording = Recording(np.zeros(0), self.sample_times, identity)
        return Runs(self._problem, self._times, self._time_goal, recording, for_uptake=False)

    def _difference(self, coarse: History, fine: History) -> float:
        """A harmonic that only the finer run couples is compared with what takes its place in the other."""
        of_fine = [self._viewed(harmonic) for harmonic in self._harmonics_of(fine)]
        of_coarse = [self._viewed(harmonic) for harmonic in self._harmonics_of(coarse)]
        of_coarse += [self._uncoupled_view(m) for m in range(len(of_coarse), len(of_fine))]
        changes = sum(np.hypot(*(own - other)) for own, other in zip(of_fine, of_coarse, strict=True))
        (mean, _), *higher = of_fine
        self.scale = max([self._size(mean), *(self._size(np.hypot(*each)) for each in higher)])
        return float(np.max(changes)) / self.scale

    def _viewed(self, harmonic: Harmonic) -> NDArray:
        return harmonic.values(some_of(self.sample_times), self._view)

    def _uncoupled_view(self, m: int) -> NDArray:
        harmonic = None if self._loads.is_axisymmetric else self._solve(m, self._loads.of(m), self.scale)
        return np.zeros(1) if harmonic is None else self._viewed(harmonic)

    def _harmonics_of(self, history: History) -> list[Harmonic]:
        _, count, phases, _ = history.last.states.shape
        harmonics = []
        for m in range(count):
            solutions = [history.solution(m, phase) for phase in range(phases)]
            harmonics.append(Harmonic(m, solutions, self._runs.mixing(m)[:, :phases]))
        return harmonics
