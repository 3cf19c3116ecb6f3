"""What the time integrator should know of the fronts that the uptake depends on."""

from collections.abc import Sequence

from femcilia.fem.time.integrator import Front, TimeGoal
from femcilia.meshing.generated.scales import flow_scales
from femcilia.model import Case, Patch

# A smooth background has no front of its own, and only the mesh's ripples tie it to one. So it counts as
# having one of this sharpness at most, which needed the fewest steps in trials.
GRADIENT_SHARPNESS = 15.0
_UNIFORM_SHARPNESS = 3.0
_SLOW_PATHS = 3  # the time that most of a front needs, over the time that its tip does


def uptake_time_goal(case: Case, patches: Sequence[Patch], has_gradient: bool, accuracy: float) -> TimeGoal:
    """For the uptake from these patches and a background, in the case's flow and at its times.

    The fronts are those of the capture probability, so a flow that changes is left to assume the worst.
    """
    if case.time is None or case._flow_changes:
        return TimeGoal(accuracy)
    scales = flow_scales(case)
    fronts = []
    for patch in patches:
        if passage := scales.passage(patch, case.last_time):
            fronts.append(
                Front(passage.duration, passed=_SLOW_PATHS * scales.travel_time(patch.extent.r_max))
            )
    sharpness = GRADIENT_SHARPNESS if has_gradient or patches else _UNIFORM_SHARPNESS
    return TimeGoal(accuracy, fronts=fronts, other_sharpness=sharpness)
