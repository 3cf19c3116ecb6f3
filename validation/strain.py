"""Ambient strain: its symmetry, Batchelor's limit, and both methods."""

import numpy as np

from femcilia import Case
from validation.pairs import METHODS, SMOOTH_BOUND, Method, curves, error_of, solve_pairs, solve_uptake
from validation.report import Check, Section, Table
from validation.setups import in_empty_water, setup
from validation.tables import Laws, compared, judged

_TIMES = (0.5, 2, 8)
_BATCHELOR = 0.968
# J also has a constant term, which the difference between two Péclet numbers removes.
_HIGH_PECLETS = (8e3, 6.4e4)
_LIMIT_TOLERANCE = 1e-5
_LIMIT_BOUND = 1e-3  # the coefficient is known to three digits


def _rigid(peclet: float, strain: float) -> Case:
    return setup({"kind": "none", "strain": strain}, peclet)


def _reversed(method: Method) -> float:
    stretched = solve_uptake(_rigid(50, 1), method, SMOOTH_BOUND / 10)
    return error_of(solve_uptake(_rigid(50, -1), method), curves(stretched))


LAWS: Laws = {"a rigid sphere has the same J for E and −E": _reversed}


def _batchelor() -> tuple[Table, list[Check]]:
    pairs = solve_pairs({peclet: _rigid(peclet, 1) for peclet in _HIGH_PECLETS}, _LIMIT_TOLERANCE)
    rows, checks = [], []
    for method, name in METHODS.items():
        J = [pair[method].J[0] for pair in pairs.values()]
        [coefficient] = np.diff(J) / np.diff(np.cbrt(_HIGH_PECLETS))
        rows.append([name, *(f"{each:.6g}" for each in (*J, coefficient))])
        distance = abs(coefficient - _BATCHELOR)
        checks.append(Check(f"{name}: the coefficient of ∛(Pe·E) from {_BATCHELOR}", distance, _LIMIT_BOUND))
    header = ["method", *(f"J at Pe·E = {peclet:g}" for peclet in _HIGH_PECLETS), "slope against ∛(Pe·E)"]
    return Table("A rigid sphere in strain.", header, rows), checks


def _cases() -> dict[str, Case]:
    swimmer = {"kind": "swimming", "mode": 1, "normalize": "speed", "strain": 0.4}
    blend = {"modes": {"1": 1, "3": 0.5}, "normalize": "slip", "strain": -0.1}
    schedule = {"schedule": [{"mode": 1, "strain": 0.5, "until": 1}, {"mode": 2, "strain": -0.5}]}
    cloud = in_empty_water("gaussian", (2, 0, 1), 0.6)
    probes = {"probes": [[1, 1.2, 1], [0, 0, -4]]}
    return {
        "steady, rigid, E = 0.01": _rigid(1, 0.01),
        "steady, a swimmer at unit speed, with probes": setup(swimmer, 20, output=probes),
        "steady, a sessile cell at unit slip, E = −0.1": setup(blend, 300),
        "steady, sinking, with prey": setup(
            {"kind": "sinking", "strain": -0.3}, 200, surface={"prey_radius": 0.1}
        ),
        "steady, a swimmer of aspect 2": setup(swimmer, 10, cell={"aspect": 2}),
        "a Gaussian off the axis": setup({"kind": "none", "strain": 0.5}, 10, cloud, _TIMES),
        "a schedule that reverses the strain": setup(schedule, 5, None, _TIMES),
    }


def run() -> Section:
    parts = [judged(LAWS), _batchelor(), compared(_cases())]
    return Section(
        title="Ambient strain",
        prose=f"In the flow E(−x/2, −y/2, z), the uptake of a rigid sphere tends to {_BATCHELOR} ∛(Pe·|E|) "
        "(Batchelor, 1979). Round the sphere each method has its own formula for the flow.",
        tables=[table for table, _ in parts],
        checks=[check for _, checks in parts for check in checks],
    )
