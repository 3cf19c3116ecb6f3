"""What may explain a table that disagrees: another convention, or a fault that shows in one place."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from femcilia.model import Case
from femcilia.result.measure import scales
from femcilia.studies.compare.comparison import Comparison

# An explanation must leave no more than this share of the difference, and no more than this much in all.
_LEFT_SHARE, _LEFT_AT_MOST = 0.1, 0.02
# Another unit of time costs a solve. It is tried for gross differences, at a few times that are cheap.
_GROSS, _TRIED_TIMES, _CHEAP_TIMES = 0.03, 8, (1e-6, 1e4)
# Fewer times than this fit some factor whatever is wrong.
_FEWEST_TIMES = 3


def find_hints(comparison: Comparison, uptake_at: Callable[[NDArray], NDArray]) -> tuple[str, ...]:
    """`uptake_at` gives a rough J of the case at other times."""
    failing = [name for name, each in comparison.differences.items() if each.max() > comparison.allowed]
    if "J" not in failing:
        return tuple(_only_other_columns(comparison, failing))
    convention = _convention(comparison, uptake_at)
    return (convention,) if convention else tuple(_only_some_times(comparison))


def _convention(comparison: Comparison, uptake_at: Callable[[NDArray], NDArray]) -> str | None:
    case, t, theirs = comparison.case, comparison.t, comparison.other.curves["J"]
    difference = comparison.differences["J"].max()
    margin = max(comparison.allowed, min(_LEFT_SHARE * difference, _LEFT_AT_MOST))
    factor = _common_factor(case, theirs, comparison.fem.curves["J"], margin)
    if factor is not None and abs(factor - 1) <= margin:
        return None
    if factor is not None and (name := _factor_name(case, factor, margin)):
        return f"The table's J is femcilia's times {name}. femcilia's J is (1/4π) ∮ ∂c/∂r dS."
    if t is not None and difference > _GROSS and (unit := _time_unit(case, t, theirs, uptake_at)):
        return unit
    if factor is not None and t is not None and len(np.unique(t)) >= _FEWEST_TIMES:
        return f"The table's J is femcilia's times {factor:.6g} at every time. Look for a constant factor."
    return None


def _common_factor(case: Case, theirs: NDArray, ours: NDArray, margin: float) -> float | None:
    """The factor that turns our J into theirs within the margin, if one does."""
    scale = scales(case, "J", ours)
    with np.errstate(all="ignore"):
        factor = (theirs / scale) @ (ours / scale) / ((ours / scale) @ (ours / scale))
        left = np.abs(theirs / factor - ours) / scale
    return float(factor) if left.max() <= margin else None


def _factor_name(case: Case, factor: float, margin: float) -> str | None:
    peclet, turn = case.peclet, 2 * np.pi
    known = {"1": 1, "4π": 2 * turn, "2π": turn, "2": 2, "1/2": 0.5, "1/4π": 1 / (2 * turn)}
    known |= {"Pe": peclet, "1/Pe": 1 / peclet, "4π/Pe": 2 * turn / peclet, "2π/Pe": turn / peclet}
    if case.physical:
        known[f"the unit of J in {case.physical.amount_unit}/s"] = case.physical.rate
    near = (name for name, value in known.items() if abs(abs(factor) / value - 1) <= margin)
    return (name := next(near, None)) and ("−" if factor < 0 else "") + name


def _time_unit(
    case: Case, t: NDArray, theirs: NDArray, uptake_at: Callable[[NDArray], NDArray]
) -> str | None:
    units = {
        "are in units of a²/D. Multiply them by Pe": case.peclet,
        "are too large by a factor of Pe. Divide them by it": 1 / case.peclet,
    }
    if case.physical:
        units = {f"are in seconds. Divide them by {case.physical.time:.6g} s": 1 / case.physical.time} | units
    times, rows = np.unique(t, return_index=True)
    for words, stretch in units.items():
        cheap = rows[(stretch * times >= _CHEAP_TIMES[0]) & (stretch * times <= _CHEAP_TIMES[1])]
        if stretch == 1 or not len(cheap):
            continue
        tried = cheap[np.unique(np.linspace(0, len(cheap) - 1, _TRIED_TIMES).round().astype(int))]
        factor = _common_factor(case, theirs[tried], uptake_at(stretch * t[tried]), _LEFT_AT_MOST)
        if factor is not None and (name := _factor_name(case, factor, _LEFT_AT_MOST)):
            also = "" if name == "1" else f" Its J is then femcilia's times {name}."
            return f"The table fits if its times {words} to get units of a/U.{also}"
    return None


def _only_other_columns(comparison: Comparison, failing: list[str]) -> Iterator[str]:
    yield f"J itself agrees. The difference is in {' and '.join(failing)}."
    if "Q" in failing:
        missing = comparison.fem.curves["Q"] - comparison.other.curves["Q"]
        if len(missing) >= _FEWEST_TIMES and np.ptp(missing) <= _LEFT_SHARE * abs(missing.mean()):
            yield (
                f"The table's Q is off by about {-missing[0]:.3g} from its first row on. "
                "Check the integral of J over the start, where J can be unbounded."
            )


def _only_some_times(comparison: Comparison) -> Iterator[str]:
    t, failing = comparison.t, comparison.differences["J"] > comparison.allowed
    if t is None:
        return
    first, last = t[failing][[0, -1]]
    count = f"J differs by too much in {failing.sum():,} of {len(t):,} rows"
    if failing[0] and last < t[-1] and failing.sum() > 1:
        yield f"{count}, none after t = {last:.6g}. Check the first time steps and the mesh at the cell."
    elif failing[-1] and first > t[0] and failing.sum() > 1:
        yield f"{count}, none before t = {first:.6g}. Check the outer boundary and the late time steps."
    else:
        yield f"{count}."
