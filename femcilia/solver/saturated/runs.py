"""One run of a saturating case, with given harmonics, and with steps that are given or chosen."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.nonlinear.evolution import CoupledHarmonics
from femcilia.fem.nonlinear.history import History, Recording
from femcilia.fem.nonlinear.iteration import IterationGoal, OnSurface
from femcilia.fem.nonlinear.radau import radau
from femcilia.fem.nonlinear.step_sizes import AdaptiveSizes, GivenSizes, StepGoal, StepSizes
from femcilia.fem.problem import Problem
from femcilia.fem.time.integrator import Front, TimeGoal
from femcilia.result.measure import active_area, floors
from femcilia.solver.harmonic_loads import HarmonicLoads
from femcilia.solver.saturated.start import SaturatedStart, saturated_start
from femcilia.solver.saturated.tuning import TUNING

# The state is kept at each indicator time, so they are few. Before the first, the start is still singular.
_EARLIEST_SHARE, _GEOMETRIC_TIMES, _EVEN_TIMES = 1 / 8, 16, 24


class Runs:
    """Runs of one problem to the last of the `times`, or in the steady state for None.

    A single patch is symmetric about a plane through the axis. The runs measure φ from that plane, and so
    need no sines. `mixing` turns their waves back.
    """

    def __init__(
        self,
        problem: Problem,
        times: NDArray | None,
        goal: TimeGoal,
        recording: Recording,
        *,
        for_uptake: bool,
    ) -> None:
        self.problem = problem
        self.times = times
        self.accuracy = max(goal.accuracy, TUNING.least_accuracy)
        self.loads = HarmonicLoads(problem.space, problem.case, self.accuracy)
        self._fronts = goal.fronts
        self._recording = recording
        self._for_uptake = for_uptake
        self._method = radau(5 if self.accuracy < TUNING.tight_accuracy else 4)

        case = problem.case
        self._floors = OnSurface(
            c=np.max(floors(case, "surface_concentration")), q=np.max(floors(case, "J")) / active_area(case)
        )

    def adaptive(self, harmonics: int) -> History:
        if self.times is None:
            return self.given(harmonics, [])
        affordable = TUNING.most_work / ((harmonics + 1) * self.problem.space.size)
        goal = StepGoal(
            accuracy=TUNING.first_accuracy * self.accuracy,
            floors=self._floors,
            first_size=self.start.time,
            most_steps=int(np.clip(affordable, *TUNING.most_steps)),
        )
        return self._run(harmonics, AdaptiveSizes(self.times, self._front_duration, goal))

    def given(self, harmonics: int, step_sizes: Sequence[Sequence[float]]) -> History:
        return self._run(harmonics, GivenSizes(step_sizes))

    def mixing(self, m: int) -> NDArray:
        """From a run's cosine and sine of this harmonic to those of the case."""
        cos, sin = np.cos(m * self._plane), np.sin(m * self._plane)
        return np.array([[cos, -sin], [sin, cos]])

    @cached_property
    def _plane(self) -> float:
        """The φ at which the first harmonic's load is largest. A tilted gradient lies in the plane y = 0."""
        lateral_slope, _, _ = self.problem.case.background.slope
        if lateral_slope or self.loads.is_axisymmetric:
            return 0.0
        cosine, sine = self.loads.of(1)
        strongest = np.hypot(cosine, sine).argmax()
        return float(np.arctan2(sine[strongest], cosine[strongest]))

    def _run(self, harmonics: int, sizes: StepSizes) -> History:
        loads = self.loads
        by_wave = [np.array([loads.mean(), 0 * loads.mean()])]
        by_wave += [self.mixing(m).T @ loads.of(m) for m in range(1, harmonics + 1)]
        has_sines = any(np.abs(sine).max() > loads.negligible for _, sine in by_wave)
        forcings = [[loads.forcings(load) for load in waves[: 1 + has_sines]] for waves in by_wave]
        goal = IterationGoal(TUNING.iteration_share * self.accuracy, self._floors)
        coupled = CoupledHarmonics(self.problem, forcings, goal, for_uptake=self._for_uptake)
        if self.times is None:
            return History([coupled.steady_state()], coupled.nodes, self._recording)
        return History(coupled.steps(self._method, sizes, self.times[-1]), coupled.nodes, self._recording)

    @cached_property
    def start(self) -> SaturatedStart:
        assert self.times is not None
        return saturated_start(self.problem.case, self.times[0], self.accuracy)

    def _front_duration(self, time: float) -> float:
        """The least time in which a front that has yet to reach the cell passes a point."""
        durations = [front.duration for front in self._known_fronts if time < front.passed]
        times, sharpnesses = self._sharpness
        spread_by_now = time / np.interp(time, times, sharpnesses)
        return max(min(durations, default=np.inf), spread_by_now)

    @cached_property
    def _known_fronts(self) -> Sequence[Front]:
        """Those of the goal, or else the sharpest that the flow can make of a patch, and the mesh carry."""
        if self._fronts is not None or not self.problem.case._shapes:
            return self._fronts or ()
        space = self.problem.space
        times, sharpnesses = self._sharpness
        sharpness = min(sharpnesses[-1], space.order * space.mesh.rows / TUNING.nodes_per_front)
        return [Front(duration=times[-1] / sharpness, passed=np.inf)]

    @cached_property
    def _sharpness(self) -> tuple[NDArray, NDArray]:
        """Some times, and the most that a front can have travelled by each, in its own widths."""
        assert self.times is not None
        times = indicator_times(self.times)
        legs = self.problem.legs(times[-1], backward=self._for_uptake)
        systems = {leg.system for leg in legs}
        by_system = [[system.front_sharpness(time) for time in times] for system in systems]
        return times, np.maximum(np.max(by_system, axis=0), 1)


def indicator_times(times: NDArray) -> NDArray:
    """Enough to see a front in most elements that it crosses, on its way to any of these times."""
    first = _EARLIEST_SHARE * times[0]
    geometric = np.geomspace(first, times[-1], _GEOMETRIC_TIMES, endpoint=False)
    return np.union1d(geometric, np.linspace(0, times[-1], _EVEN_TIMES + 1)[1:])
