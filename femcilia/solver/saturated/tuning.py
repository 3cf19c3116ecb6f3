"""The constants that choose a saturating case's harmonics and steps, and that estimate their errors."""

from dataclasses import dataclass


@dataclass(frozen=True)
class SaturatedTuning:
    """A gain is the share of the error that one refinement leaves."""

    # Harmonics

    harmonic_gain: float = 0.4
    """With half as many more. The kink in the flux of a half starved cell leaves an error of m^(−5/2)."""

    notable_load: float = 0.3
    """A symmetric patch lacks some harmonics. Each run adds one with this share of the largest left out."""

    most_unknowns: int = 250_000
    """Over all harmonics, at the order that finds their number. The answer then takes up to 2 GB."""

    # Time steps

    first_accuracy: float = 2.0
    """Of the accuracy that is wanted. The steps' own estimates err high, so the first run mostly has that."""

    missed_delay: float = 0.5
    """Of the time for which a cell starts saturated. A step over it errs in Q by the uptake of so long."""

    ignored_start: float = 0.3
    """Of the accuracy. A start that can cause no more error is not resolved."""

    time_gain: float = 0.35
    """Halving smooth steps leaves a thirtieth or less, but the first instants converge at order 3/2."""

    most_halvings: int = 4
    most_work: float = 2e7
    most_steps: tuple[int, int] = (200, 3000)
    """No run follows one with more unknowns × steps, about 20 s. That limits the steps, within these."""

    tight_accuracy: float = 2e-6
    """Below it five stages are cheaper than four."""

    least_accuracy: float = 1e-8
    """The steps that more would take are not worth their digits."""

    nodes_per_front: int = 8
    """A mesh carries no sharper front than this."""

    # Both

    on_the_way: float = 0.5
    """The weight of a change in Q between the results. Within a step it errs more than at the end."""

    singular_steps: int = 3
    """It does not count within so many first steps. Later ones make good a flux that starts as 1/√t."""

    slowest_gain: float = 0.95
    least_gain: float = 0.02
    """A change counts as at least this share of the one before, since two runs can agree by chance."""

    # The iteration

    iteration_share: float = 0.01
    iteration_doubt: float = 10
    """Its last change, as a share of the accuracy, and its error over that change."""


TUNING = SaturatedTuning()
