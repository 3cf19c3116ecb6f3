"""The ratios that the benchmark guards, as measured on a healthy tree.

Each is a ratio of two measurements of one run, so it holds on a slow machine too. A check fails if its ratio
is worse than the one here by more than `MARGIN`. After a deliberate change, copy in the new values.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

from validation.report import Check, Table

# It must bear the noise between runs, and a solve that takes twice as long must fail.
MARGIN = 1.5

MEASURED = {
    "yardsticks for a ball of bacteria, Pe = 6250": 6.76,
    "yardsticks for a Gaussian, Pe = 10⁵": 2.27,
    "yardsticks for a swimmer crosses a ball, Pe = 1000": 29.9,
    "yardsticks for a swimmer reaches a far cloud, Pe = 1000": 3.74,
    "yardsticks for a gradient, Pe = 10⁴": 1.93,
    "yardsticks for sinking in a gradient, Pe = 1000": 3.49,
    "travelling fronts: peak memory over that of the libraries": 2.23,
    "`run` of the bacteria with three snapshots, over --no-fields": 6.56,
    "time with aspect 1/3, over that of the free sphere": 1.18,
    "time with aspect 4, over that of the free sphere": 1.74,
    "time with the outline of stentor, over that of the free sphere": 5.57,
    "time with a wall at 4, over that of the free sphere": 1.46,
    "time with a wall at 1.1, over that of the free sphere": 2.49,
    "time with aspect 2, a wall at 3, over that of the free sphere": 1.44,
    "shapes and walls: peak memory over that of the libraries": 1.32,
    "time of 1,000 output times over that of 10": 1.57,
    "time to t = 2000 over that to t = 200": 2.18,
    "growth of the time for each unknown, with 11 times as many": 1.88,
    "growth of the memory for each unknown, with 11 times as many": 1.03,
    "memory of 400 snapshots over that of 40": 1.11,
    "`run --json` less the solve, over the imports of its libraries": 1.31,
    "a capture map and 1,000 patches through it, over one solve": 4.33,
    "`capture` with a cap and a band, for each stroke, over `run`": 1.91,
    "the slowest data in (ρ, z) over a flat cell, over its shape": 2.1,
    "the slowest data in (ρ, z) through a cell and a wall, over its shape": 2.22,
    "the slowest data in 3D over a flat cell, over its shape": 10.4,
    "the slowest data in 3D through a cell and a wall, over its shape": 22.2,
    "lead over NGSolve: gradient at 1e-04": 1.2,
    "lead over NGSolve: gradient at 1e-06": 6.29,
    "lead over the paper's scheme at 1e-03": 13.3,
    "lead over NGSolve: sinking at 1e-04": 0.0389,
    "lead over NGSolve: sinking at 1e-06": 0.0424,
    "lead over NGSolve: wall at 1e-04": 0.049,
    "lead over NGSolve: wall at 1e-06": 0.0603,
    "lead over NGSolve: ball at 1e-04": 0.101,
    "lead over NGSolve: ball at 1e-06": 0.0949,
    "lead over NGSolve: saturating at 1e-04": 0.0859,
    "lead over NGSolve: saturating at 1e-06": 0.0562,
    "lead over pypesh on its nine values": 21.7,
    "yardsticks for a stalked cell with a band, a mouth and a ball, Pe = 10⁴": 44.4,
    "yardsticks for a schedule and a ball, Pe = 5000": 103,
    "yardsticks for steady eddies round a spheroid, Pe = 10⁵": 22.9,
    "yardsticks for a steady mouth at a wall, Pe = 10⁵": 6.89,
    "the slowest kinds of case: peak memory over that of the libraries": 4.17,
    "the largest time with a value, over that of the absorbing cell": 1.04,
    "the largest time with a release, over that of the absorbing cell": 1.73,
    "the largest time with a release and uptake, over that of the absorbing cell": 1.1,
    "the largest time with decay, over that of the absorbing cell": 1.01,
    "the largest time with a source, over that of the absorbing cell": 2.31,
    "20 sources that share a solve, over one": 2.65,
}


@dataclass(frozen=True, kw_only=True)
class Measurement:
    tables: Sequence[Table] = ()
    checks: Sequence[Check]


M = TypeVar("M", bound=Measurement)


def confirmed(measure: Callable[[], M]) -> M:
    """If a check fails, measure again. A regression fails twice, and a slow spell does not."""
    first = measure()
    if all(check.passed for check in first.checks):
        return first
    second = measure()
    checks = [
        new if new.passed or not old.passed else old
        for old, new in zip(first.checks, second.checks, strict=True)
    ]
    return replace(second, checks=checks)


def guard(name: str, ratio: float, *, is_lead: bool = False) -> Check:
    """A lead must not fall, and any other ratio must not rise."""
    measured = MEASURED[name]
    return Check(name, ratio, measured / MARGIN if is_lead else measured * MARGIN, at_least=is_lead)
