"""Cases solved by both methods, and how far the answers are apart."""

import logging
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import repeat
from typing import Literal, TypeVar

from numpy.typing import NDArray

from femcilia import Case, Result, ToleranceWarning, solve
from femcilia.result.measure import UPTAKE_NAMES, deviation
from validation.parallel import parallel_map
from validation.report import Check, Claim, Finding

Key = TypeVar("Key")
Method = Literal["fem", "spectral"]

METHODS: dict[Method, str] = {"fem": "finite elements", "spectral": "spectral"}
SMOOTH_BOUND, SHARP_BOUND = 1e-6, 1e-4
"""How far the methods may be apart, without and with a jump in the initial field or a source."""
# A picture shows two digits or three.
_PICTURE_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Pair:
    """One case's results. `pair["fem"]` is `pair.fem`."""

    fem: Result
    spectral: Result

    def __getitem__(self, method: Method) -> Result:
        return self.fem if method == "fem" else self.spectral

    @property
    def case(self) -> Case:
        return self.fem.case

    @property
    def difference(self) -> float:
        return error_of(self.fem, curves(self.spectral))


def bound_for(case: Case) -> float:
    return SHARP_BOUND if any(shape.sharp for shape in case._shapes) else SMOOTH_BOUND


def curves(result: Result) -> dict[str, NDArray]:
    found = {name: getattr(result, name) for name in (*UPTAKE_NAMES, "enhancement", "probes")}
    return {name: values for name, values in found.items() if values is not None}


def error_of(result: Result, exact: Mapping[str, NDArray]) -> float:
    """The worst error of all that both have, in the measure of the tolerance."""
    return max(deviation(result.case, curves(result), exact).values())


@contextmanager
def _without_notices() -> Iterator[None]:
    """The checks report a missed tolerance, and name the case."""
    logger = logging.getLogger("femcilia")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore", category=ToleranceWarning):
            yield
    finally:
        logger.setLevel(level)


def solve_uptake(case: Case, method: Method, tolerance: float | None = None) -> Result:
    """By default to half the case's bound, which two methods that keep their promise then keep."""
    with _without_notices():
        return solve(case, method, tolerance or bound_for(case) / 2, fields=False)


def solve_pairs(cases: Mapping[Key, Case], tolerance: float | None = None) -> dict[Key, Pair]:
    # A high Péclet number costs most. Starting with it leaves no core idle at the end.
    keys = sorted(cases, key=lambda key: -cases[key].peclet)
    jobs = [(cases[key], method) for key in keys for method in METHODS]
    results = parallel_map(solve_uptake, *zip(*jobs, strict=True), repeat(tolerance))
    pairs = dict(zip(keys, map(Pair, results[::2], results[1::2]), strict=True))
    return {key: pairs[key] for key in cases}


def solve_fields(cases: Mapping[Key, Case], tolerance: float = _PICTURE_TOLERANCE) -> dict[Key, Result]:
    """By finite elements, with the fields that the cases ask for."""
    return dict(
        zip(cases, parallel_map(solve, cases.values(), repeat("fem"), repeat(tolerance)), strict=True)
    )


def agreement_checks(pairs: Iterable[Pair]) -> list[Check]:
    """The worst difference under each bound, and every solve that misses its own tolerance."""
    pairs = list(pairs)
    checks = []
    for kind, bound in (("smooth", SMOOTH_BOUND), ("sharp", SHARP_BOUND)):
        if alike := [pair for pair in pairs if bound_for(pair.case) == bound]:
            worst = max(alike, key=lambda pair: pair.difference)
            name = f"difference between the methods, worst of {len(alike)} {kind} ({describe(worst.case)})"
            checks.append(Check(name, worst.difference, bound))
    missed = [
        f"{METHODS[method]} on {describe(pair.case)}"
        for pair in pairs
        for method in METHODS
        if not pair[method].converged
    ]
    return [*checks, Check("; ".join(["solves that miss their tolerance", *missed]), len(missed), 0)]


def describe(case: Case) -> str:
    flow = ", ".join(f"{key} {value}" for key, value in case.to_dict()["flow"].items() if key != "schedule")
    start = [type(patch).__name__.lower() for patch in case.patches]
    start += [f"{type(source).__name__.lower()} source" for source in case.sources]
    start += [f"{key} {value}" for key, value in case.to_dict().get("surface", {}).items()]
    start += ["decay"] if case.reaction.decay else []
    start += ["gradient"] if case.background.gradient else []
    start += ["steady"] if case.times is None else []
    return ", ".join([flow.removeprefix("kind ") or "schedule", f"Pe {case.peclet:.7g}", *start])


def claim(statement: str, published: str, criterion: str, judge: Callable[[Method], Finding]) -> Claim:
    """A claim of the paper, judged on each method's results by the same rule."""
    return Claim(statement, published, criterion, judge("fem"), judge("spectral"))
