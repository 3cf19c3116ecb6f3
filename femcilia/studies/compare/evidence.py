"""Which causes a table shows, and which merely fit it.

A table also holds its code's own errors. These are smooth functions of the time or of Pe, as the effects of
the causes are, so some cause will always fit them. First-order upwinding, for one, matches a flow that is 5%
too slow to three digits. `python -m validation causes` measures how often the rules here are fooled.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from femcilia.studies.compare.search import Hypothesis
from femcilia.studies.compare.trials import FACTOR, RADIUS

_SLIGHT = 1.35  # a grid's error can pass for any factor that is this near to 1
# Relative: a hypothesis whose value is farther off says something else. J depends on the radius only weakly.
_SAME_VALUE, _SAME_RADIUS = 0.12, 0.24


@dataclass(frozen=True)
class Standard:
    """What is asked of a cause. Each number is a factor."""

    gain: float
    """By which the misfit must grow if the cause is left out."""
    slight_gain: float
    """The same for a slight factor."""
    lead: float
    """By which the score must beat that of every rival, which lacks the cause or has another value for it."""
    radius_lead: float
    """The same for the radius. Every grid ends somewhere, so that cause is likely from the start."""


CERTAIN = Standard(gain=4, slight_gain=100, lead=4, radius_lead=1.5)
CERTAIN_FROM_LATE_ROWS = Standard(gain=4, slight_gain=math.inf, lead=4, radius_lead=1.5)
"""Without its early rows, a curve cannot tell a slight factor from a coarse grid at all."""
LIKELY = Standard(gain=3, slight_gain=15, lead=2, radius_lead=1.5)


def shown_causes(ranked: Sequence[Hypothesis], standard: Standard, tolerance: float) -> set[str]:
    """Those causes of the first hypothesis that the table needs, whatever else is wrong with it."""
    best = ranked[0]
    shown = set()
    for name in best.causes:
        effect = with_causes(ranked, set(best.causes) - {name}).misfit
        gain = standard.gain
        if is_slight(best, name):
            # Beside another free value, or within the tolerance, it only takes up the grid's error.
            stands_alone = best.fitted <= {name} and effect >= tolerance / 2
            gain = standard.slight_gain if stands_alone else math.inf
        rival = next(each for each in ranked if not has_same_value(each, best, name))
        lead = standard.radius_lead if name == RADIUS else standard.lead
        if effect >= gain * best.misfit and rival.score >= lead * best.score:
            shown.add(name)
    return shown


def with_causes(ranked: Sequence[Hypothesis], names: set[str]) -> Hypothesis:
    """The best hypothesis with just these causes."""
    return next(each for each in ranked if set(each.causes) == names)


def has_same_value(one: Hypothesis, other: Hypothesis, name: str) -> bool:
    margin = _SAME_RADIUS if name == RADIUS else _SAME_VALUE
    return name in one.causes and math.isclose(one.causes[name], other.causes[name], rel_tol=margin)


def is_slight(hypothesis: Hypothesis, name: str) -> bool:
    """No grid changes the sign of J. But the uptake hardly tells a flow of about −1 from one of about 1."""
    value = hypothesis.causes[name]
    is_clear_reversal = value < 0 and (name == FACTOR or name in hypothesis.conventional)
    return name != RADIUS and not is_clear_reversal and 1 / _SLIGHT < abs(value) < _SLIGHT
