"""The constants of the Krylov integrator. They change its cost, and the trust in its own error estimate."""

from dataclasses import dataclass


@dataclass(frozen=True)
class KrylovTuning:
    """Those without another source needed the fewest vectors in trials on the survey's cases."""

    # Windows

    widest_window: float = 100
    """The last time over the first. Wider windows need more vectors than another factorisation costs."""

    window_slack: float = 1.3
    """Over an even split of the times, so that a last window is not left with a single one."""

    narrow_window: float = 10
    """A window no wider than this is never split."""

    split_size: int = 60
    """A window may be split once it has so many vectors, …"""

    split_error: float = 10
    """… and still errs by this many times its accuracy."""

    # The shift

    shift_at_no_digits: float = 3.5
    shift_per_digit: float = 0.8
    """The best shift rises linearly with the digits that are wanted. See `plan.shift`."""

    fixed_size_accuracy: float = 1e-6
    """What the shift is chosen for when only the number of vectors is given."""

    most_shift_per_vector: float = 0.8
    """Of σ·t_last. At 2 the last vector that is allowed would only just carry a front to the last time."""

    sharpness_per_duration: float = 0.55
    """The sharpness of a front, for each of its durations that fits into the time."""

    sharpness_per_row: float = 0.13
    """A mesh carries no sharper front than this, for each row of elements and each order, …"""

    sharpness_on_any_mesh: float = 15.0
    """… or than this, if it has few."""

    # Checks for convergence

    fewest_vectors: int = 12
    """Fewer can agree with the next check by chance."""

    first_check_per_sharpness: float = 6
    """Without a distant patch the uptake changes from the start, and no front has to be waited for."""

    check_growth: float = 1.14
    least_check_growth: int = 4
    """Each check has so many times the vectors of the last, and so many more. Slow convergence then shows."""

    predicted_share: float = 0.5
    """Two checks can agree by chance. So a change counts as at least this share of the one predicted."""

    usual_gain: float = 0.2
    """The ratio of two successive changes, until one has been seen. Both are from 839 random windows."""

    # Gram–Schmidt

    kept_share: float = 0.3
    """Of a vector's squared length. A pass that leaves less has lost digits, and is repeated."""
