"""The cost of a thousand patches through one capture map, beside that of solving for each."""

import numpy as np

from femcilia.fem.elements import reference_element
from femcilia.model import Background, Ball, Case, Flow, Time
from femcilia.studies.capture import CaptureMap, capture
from validation.benchmark.timing import solve_afresh, timed, worst_error
from validation.report import Check

_PATCHES, _SOLVED = 1000, 10
_CASE = Case(peclet=10, flow=Flow(mode=1), background=Background(level=0), time=Time(end=50))


def checks() -> list[Check]:
    """The balls have radii from 0.3 to 1, and lie 2 to 5 from the cell's centre in any direction."""
    random = np.random.default_rng(0)
    centres = random.normal(size=(_PATCHES, 3))
    centres *= (random.uniform(2, 5, _PATCHES) / np.linalg.norm(centres, axis=1))[:, None]
    places = list(zip(centres.tolist(), random.uniform(0.3, 1, _PATCHES).tolist(), strict=True))

    def balls() -> list[Ball]:
        return [Ball(center=centre, radius=radius) for centre, radius in places]

    def map_afresh() -> CaptureMap:
        reference_element.cache_clear()
        return capture(_CASE)

    cases = [_CASE.replace(patches=[ball]) for ball in balls()[:_SOLVED]]
    mapping, chances = timed(map_afresh)
    weighing, found = timed(lambda: chances.uptake(balls()))
    solving, results = timed(lambda: [solve_afresh(case) for case in cases])
    differences = [
        worst_error(result.case, {"J": J, "Q": Q}, vars(result))
        for result, J, Q in zip(results, found.J, found.Q, strict=False)
    ]
    single = solving / _SOLVED
    name = (
        f"a capture map ({mapping:.2f} s) and 1,000 patches ({weighing:.2f} s), in solves of {single:.2f} s"
    )
    return [
        Check(name, (mapping + weighing) / single, 10),
        Check(
            "largest distance of those patches' uptake from a solve's", max(differences), 2 * _CASE.tolerance
        ),
    ]
