"""The cost of capture maps beside that of solves: for a thousand patches, and as a command."""

from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from femcilia.model import Background, Ball, Case, Flow, Surface, Time
from femcilia.studies.capture import CaptureMap, capture
from validation.benchmark.timing import command_seconds, forget, solve_afresh, timed, worst_error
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


def checks() -> list[Check]:
    return [*_many_patches(), _cap_and_band()]


def _cap_and_band() -> Check:
    """Both commands whole, with their files and figures."""
    with TemporaryDirectory() as folder:
        Path(folder, "case.toml").write_text(_CAP_AND_BAND.to_toml())
        run = command_seconds(folder, "run", "case.toml")[0]
        mapping = command_seconds(folder, "capture", "case.toml", "--modes", _MODES)[0]
    name = (
        f"`capture` with a cap and a band ({mapping:.1f} s for {_MAPS} strokes), each in runs of {run:.1f} s"
    )
    return Check(name, mapping / _MAPS / run, 2)


def _many_patches() -> list[Check]:
    """The balls have radii from 0.3 to 1, and lie 2 to 5 from the cell's centre in any direction."""
    random = np.random.default_rng(0)
    centres = random.normal(size=(_PATCHES, 3))
    centres *= (random.uniform(2, 5, _PATCHES) / np.linalg.norm(centres, axis=1))[:, None]
    places = list(zip(centres.tolist(), random.uniform(0.3, 1, _PATCHES).tolist(), strict=True))

    def balls() -> list[Ball]:
        return [Ball(center=centre, radius=radius) for centre, radius in places]

    def map_afresh() -> CaptureMap:
        forget()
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
