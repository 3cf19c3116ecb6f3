"""Prey of finite size: closed forms, the limit of interception, pypesh's values, and both methods."""

from typing import NamedTuple

import numpy as np

from femcilia import Case, Result
from validation.pairs import METHODS, Method, agreement_checks, error_of, solve_pairs, solve_uptake
from validation.report import Check, Section, Table
from validation.setups import in_empty_water, setup
from validation.tables import Laws, compared, judged

_TIMES = np.array([0.5, 2, 8])
_SINKING = {"kind": "sinking"}

_INTERCEPTED = 0.3  # the prey's radius
# Diffusion across the grazing streamline adds a share that falls as Pe^−⅔, which is by 4 between these.
_HIGH_PECLETS = (2e4, 1.6e5)
_LIMIT_TOLERANCE, _LIMIT_BOUND = 1e-5, 1e-4


class PypeshPoint(NamedTuple):
    """A sinking sphere of radius a and prey of radius b. Pe and Sh are based on a + b, and β = b/(a + b)."""

    beta: float
    peclet: float

    @property
    def case(self) -> Case:
        prey_radius = self.beta / (1 - self.beta)
        return setup(_SINKING, self.peclet * (1 - self.beta), surface={"prey_radius": prey_radius})

    def sherwood(self, result: Result) -> float:
        return float(result.J[0] * (1 - self.beta))


PYPESH = {
    PypeshPoint(0.2, 10): 2.15229,
    PypeshPoint(0.2, 100): 5.40392,
    PypeshPoint(0.2, 1000): 22.6200,
    PypeshPoint(0.1, 10): 2.00293,
    PypeshPoint(0.1, 100): 4.20171,
    PypeshPoint(0.1, 1000): 12.0339,
    PypeshPoint(0.01, 10): 1.89215,
    PypeshPoint(0.01, 100): 3.46124,
    PypeshPoint(0.01, 1000): 7.06814,
}
"""Sherwood numbers from the table of the package pypesh."""
PYPESH_BOUND = 1e-3


def _still_steady(method: Method) -> float:
    return max(
        error_of(solve_uptake(setup(None, 1, surface={"prey_radius": b}), method), {"J": np.array([1 + b])})
        for b in (1e-3, 0.1, 1)
    )


def _still_in_time(method: Method) -> float:
    R, peclet = 1.4, 3
    case = setup(None, peclet, None, _TIMES, surface={"prey_radius": R - 1})
    return error_of(solve_uptake(case, method), {"J": R + R**2 * np.sqrt(peclet / (np.pi * _TIMES))})


LAWS: Laws = {
    "still, steady: J = 1 + b, for b from 0.001 to 1": _still_steady,
    "still, from t = 0: J = R + R² √(Pe/πt), with R = 1 + b": _still_in_time,
}


def _interception() -> tuple[Table, list[Check]]:
    """The flow into the sphere of capture is 2π times the stream function at its equator."""
    R = 1 + _INTERCEPTED
    flows: dict[str, dict] = {"sinking": _SINKING, "sessile, mode 1": {"mode": 1}}
    inflows = {"sinking": np.pi * (R**2 - 1.5 * R + 0.5 / R), "sessile, mode 1": np.pi * (R - 1 / R)}
    cases = {
        (name, peclet): setup(flow, peclet, surface={"prey_radius": _INTERCEPTED})
        for name, flow in flows.items()
        for peclet in _HIGH_PECLETS
    }
    pairs = solve_pairs(cases, _LIMIT_TOLERANCE)
    rows, checks = [], []
    for name, inflow in inflows.items():
        for method, method_name in METHODS.items():
            low, high = (4 * np.pi * pairs[name, Pe][method].J[0] / (Pe * inflow) for Pe in _HIGH_PECLETS)
            limit = (4 * high - low) / 3
            rows.append([name, method_name, *(f"{each:.5f}" for each in (low, high, limit))])
            title = f"{method_name}: {name}: J as Pe → ∞ from Pe/4π times the inflow"
            checks.append(Check(title, abs(limit - 1), _LIMIT_BOUND))
    header = ["flow", "method", *(f"Pe = {peclet:g}" for peclet in _HIGH_PECLETS), "extrapolated"]
    caption = f"J over Pe/4π times the flow into the surface of capture, for b = {_INTERCEPTED:g}."
    return Table(caption, header, rows), checks


def _against_pypesh() -> tuple[Table, list[Check]]:
    pairs = solve_pairs({point: point.case for point in PYPESH})
    rows, distances = [], []
    for point, theirs in PYPESH.items():
        ours = [point.sherwood(pairs[point][method]) for method in METHODS]
        distances.append([abs(theirs / each - 1) for each in ours])
        values = [f"{each:.7g}" for each in (*ours, theirs)]
        rows.append([f"{point.beta:g}", f"{point.peclet:g}", *values, theirs / ours[0] - 1])
    header = ["β", "Pe", *METHODS.values(), "pypesh", "pypesh over finite elements, less 1"]
    checks = [
        Check(f"{name}: the worst of pypesh's nine Sherwood numbers", worst, PYPESH_BOUND)
        for name, worst in zip(METHODS.values(), np.max(distances, axis=0), strict=True)
    ]
    caption = "Sherwood numbers of a sinking sphere. Pe and Sh are based on a + b, and β = b/(a + b)."
    return Table(caption, header, rows), [*checks, *agreement_checks(pairs.values())]


def _cases() -> dict[str, Case]:
    swimmer = {"kind": "swimming", "modes": {"1": 1.0, "2": -0.5}, "normalize": "speed"}
    cloud, ball = in_empty_water("gaussian", (1, 0, 3), 0.6), in_empty_water("ball", (0.5, 0, 1.8), 0.8)
    slope = {"background": {"gradient": 0.1}}
    probes = {"probes": [[1, 1.2, 1], [0, 0, -1.5]]}
    return {
        "steady, mode 1, b = 0.001": setup(1, 1e6, surface={"prey_radius": 1e-3}),
        "steady, mode 2, b = 1": setup(2, 100, surface={"prey_radius": 1}),
        "steady, a swimmer at unit speed, b = 0.05": setup(swimmer, 1e4, surface={"prey_radius": 0.05}),
        "steady, aspect 2, b = 0.2": setup(1, 100, cell={"aspect": 2}, surface={"prey_radius": 0.2}),
        "a gradient, b = 0.2, with probes": setup(
            1, 10, slope, _TIMES, surface={"prey_radius": 0.2}, output=probes
        ),
        "a Gaussian off the axis, b = 0.2": setup(_SINKING, 30, cloud, _TIMES, surface={"prey_radius": 0.2}),
        "a ball that the surface of capture cuts": setup(1, 20, ball, _TIMES, surface={"prey_radius": 0.4}),
    }


def run() -> Section:
    parts = [judged(LAWS), _interception(), _against_pypesh(), compared(_cases())]
    return Section(
        title="Prey of finite size",
        prose="Prey of radius b are caught at r = 1 + b, in the flow of the cell itself. As Pe grows, J "
        "tends to Pe/4π times the flow into that surface. Diffusion across the grazing streamline adds a "
        "share that falls as Pe^−⅔, which the extrapolation removes.",
        tables=[table for table, _ in parts],
        checks=[check for _, checks in parts for check in checks],
    )
