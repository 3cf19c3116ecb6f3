"""The cost of capture maps beside that of solves: for a thousand patches, and as a command."""

from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from femcilia.model import Background, Ball, Case, Flow, Surface, Time
from femcilia.result import Result
from femcilia.studies.capture import capture
from validation.benchmark.guards import Measurement, guard
from validation.benchmark.timing import forget, run_python, solve_afresh, timed_in_turns, worst_error
from validation.report import Check

_PATCHES, _SOLVED = 1000, 10
_CASE = Case(peclet=10, flow=Flow(mode=1), background=Background(level=0), time=Time(end=50))
_CAP_AND_BAND = Case(
    peclet=10,
    flow=Flow(band=(30, 90)),
    surface=Surface(cap=40),
    background=Background(level=0),
    patches=[Ball(center=(0, 0, 3), radius=1)],
    time=Time(end=20),
)
_MODES = "1,2,3"
_MAPS = 1 + len(_MODES.split(","))  # the band has a map too


def ratios() -> Measurement:
    return Measurement(checks=[*_many_patches(), _cap_and_band()])


def _cap_and_band() -> Check:
    """Both commands whole, with their files and figures."""
    with TemporaryDirectory() as folder:
        Path(folder, "case.toml").write_text(_CAP_AND_BAND.to_toml())
        command = partial(run_python, folder, "-m", "femcilia")
        run, mapping = timed_in_turns(
            partial(command, "run", "case.toml"), partial(command, "capture", "case.toml", "--modes", _MODES)
        )
    return guard("`capture` with a cap and a band, for each stroke, over `run`", mapping / _MAPS / run)


def _many_patches() -> list[Check]:
    """The balls have radii from 0.3 to 1, and lie 2 to 5 from the cell's centre in any direction."""
    random = np.random.default_rng(0)
    centres = random.normal(size=(_PATCHES, 3))
    centres *= (random.uniform(2, 5, _PATCHES) / np.linalg.norm(centres, axis=1))[:, None]
    places = list(zip(centres.tolist(), random.uniform(0.3, 1, _PATCHES).tolist(), strict=True))

    def balls() -> list[Ball]:
        return [Ball(center=centre, radius=radius) for centre, radius in places]

    def through_a_map() -> Any:
        forget()
        return capture(_CASE).uptake(balls())

    def one_by_one() -> list[Result]:
        return [solve_afresh(_CASE.replace(patches=[ball])) for ball in solved_balls]

    solved_balls = balls()[:_SOLVED]
    mapping, solving = timed_in_turns(through_a_map, one_by_one)
    mapped = through_a_map()
    differences = [
        worst_error(result.case, {"J": J, "Q": Q}, vars(result))
        for result, J, Q in zip(one_by_one(), mapped.J, mapped.Q, strict=False)
    ]
    return [
        guard("a capture map and 1,000 patches through it, over one solve", mapping / (solving / _SOLVED)),
        Check(
            "largest distance of those patches' uptake from a solve's", max(differences), 2 * _CASE.tolerance
        ),
    ]
