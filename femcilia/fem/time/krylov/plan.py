"""Before any vector is made: the windows of times, their shifts, and when to check for convergence."""

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.time.integrator import Front, TimeGoal
from femcilia.fem.time.krylov.tuning import KrylovTuning
from femcilia.fem.time.solution import split_times
from femcilia.fem.transport import Transport

_ROUNDING = 1.001  # a time that rounding has put just past a window still belongs to it


def windows(system: Transport, times: NDArray, goal: TimeGoal, tuning: KrylovTuning) -> list[NDArray]:
    """The times in the fewest groups that one shift can serve each, about equally wide in ln t.

    The large shift of a field's sharp front serves all the times that need no larger one for diffusion. That
    fails for the capture probability, which must be 0 to many digits at a patch that it has not yet reached.
    """
    if goal.fronts is None and np.sqrt(times[-1] / times[0]) < _sharpness(system, times, goal, tuning):
        return [times]
    groups = []
    while len(times):
        span = times[-1] / times[0]
        count = max(1, np.ceil(np.log(span) / np.log(tuning.widest_window)))
        width = min(tuning.window_slack * span ** (1 / count), tuning.widest_window)
        group, times = split_times(times, [width * times[0] * _ROUNDING])
        groups.append(group)
    return groups


def shift(system: Transport, times: NDArray, goal: TimeGoal, tuning: KrylovTuning) -> float:
    """σ for a window.

    A frequency ω at the time t takes about t(σ² + ω²)/2σ vectors, so the best σ is that of the fastest
    change that matters. For diffusion that makes σ·t_last proportional to √(t_last/t_first), and for a
    travelling front to its sharpness. The factor rises with the digits that are wanted.
    """
    digits = -np.log10(goal.accuracy or tuning.fixed_size_accuracy)
    factor = tuning.shift_at_no_digits + tuning.shift_per_digit * digits
    for_diffusion = np.sqrt(times[-1] / times[0])
    for_fronts = _sharpness(system, times, goal, tuning)
    wanted = factor * max(for_diffusion, for_fronts)
    return min(wanted, tuning.most_shift_per_vector * goal.most_steps) / times[-1]


def _sharpness(system: Transport, times: NDArray, goal: TimeGoal, tuning: KrylovTuning) -> float:
    """That of the sharpest front that the monitored values depend on."""
    of_flow = system.front_sharpness(times[-1])
    if goal.fronts is None:
        of_mesh = tuning.sharpness_per_row * system.space.order * system.space.mesh.rows
        return min(of_flow, max(of_mesh, tuning.sharpness_on_any_mesh))
    passing = [front for front in goal.fronts if times[0] < front.passed]
    durations = max((_durations(front, times[-1]) for front in passing), default=0)
    return min(of_flow, max(tuning.sharpness_per_duration * durations, goal.other_sharpness))


def _durations(front: Front, last_time: float) -> float:
    """How often a front's duration fits into the time. One that has passed earlier weighs less."""
    return np.sqrt(min(last_time, front.passed) * last_time) / front.duration


def check_sizes(
    system: Transport, last_time: float, shift: float, goal: TimeGoal, tuning: KrylovTuning
) -> list[int]:
    """The rising sizes of the space at which to check for convergence. The last is the most allowed.

    Each vector carries a front on by a time 2/σ. Until the front can have arrived nothing changes, and all
    would look converged, so the checks begin only then.
    """
    arrival = shift * last_time / 2
    if goal.fronts is not None and not goal.fronts:
        arrival = min(arrival, tuning.first_check_per_sharpness * system.front_sharpness(last_time))
    sizes = []
    size = max(tuning.fewest_vectors, round(arrival))
    while size < goal.most_steps / tuning.check_growth:
        sizes.append(size)
        size = max(size + tuning.least_check_growth, round(size * tuning.check_growth))
    if not sizes:
        # A change needs two sizes.
        sizes.append(max(1, goal.most_steps - tuning.least_check_growth))
    return [*sizes, goal.most_steps]
