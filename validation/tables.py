"""The tables that several parts have: each method against laws, and the two against each other."""

from collections.abc import Callable, Mapping
from itertools import product
from operator import call

from femcilia import Case
from validation.agreement import honesty_check
from validation.pairs import METHODS, SMOOTH_BOUND, Method, agreement_checks, solve_pairs
from validation.parallel import parallel_map
from validation.report import Check, Table

Laws = Mapping[str, Callable[[Method], float]]
"""Each gives a method's error, in the measure of the tolerance."""

# What Legendre modes reach in seconds at the edge of a cap or a ring.
_EDGE_TOLERANCE = 3e-4


def judged(laws: Laws) -> tuple[Table, list[Check]]:
    jobs = list(product(laws, METHODS))
    measured = parallel_map(call, [laws[law] for law, _ in jobs], [method for _, method in jobs])
    errors = dict(zip(jobs, measured, strict=True))
    rows = [[law, *(errors[law, method] for method in METHODS)] for law in laws]
    table = Table("Errors against closed forms and laws.", ["law", *METHODS.values()], rows)
    checks = [
        Check(f"{METHODS[method]}: {law}", error, SMOOTH_BOUND) for (law, method), error in errors.items()
    ]
    return table, checks


def compared(
    wholly_active: Mapping[str, Case], partly_active: Mapping[str, Case] | None = None
) -> tuple[Table, list[Check]]:
    """With a cap or a ring, the difference is held only to the two estimates."""
    whole = solve_pairs(wholly_active)
    pairs = whole | (solve_pairs(partly_active, _EDGE_TOLERANCE) if partly_active else {})
    rows = [
        (name, f"{pair.case.peclet:g}", pair.difference, pair.fem.error, pair.spectral.error)
        for name, pair in pairs.items()
    ]
    header = ["case", "Pe", "difference", "FEM estimate", "spectral estimate"]
    checks = [*agreement_checks(whole.values()), honesty_check(pairs.values())]
    return Table("The two methods against each other.", header, rows), checks
