"""Why a table disagrees, in sentences: its causes, or else what can be said about where it differs."""

import math
from collections.abc import Iterator

import numpy as np

from femcilia.studies.compare.comparison import Comparison
from femcilia.studies.compare.conventions import conventions, shared_conventions
from femcilia.studies.compare.diagnosis import Diagnosis, Explanation
from femcilia.studies.compare.rows import worst_in_row
from femcilia.studies.compare.trials import FACTOR, FLOW, FROM_TIME, RADIUS, TIME_FACTOR, Causes, Trials

# What does not make a table agree is still a hint if it leaves this share of the difference, and this much.
_LEFT_SHARE, _LEFT_AT_MOST = 0.1, 0.02
_TOGETHER = 0.8  # the share of failing rows in a range of times that fails as a whole
_FEWEST_ROWS = 3  # fewer fit some constant whatever is wrong


def diagnose(comparison: Comparison, trials: Trials) -> tuple[Causes, tuple[str, ...]]:
    """The causes that make the table agree, and the hints."""
    diagnosis = Diagnosis(comparison._rows, comparison.other.curves, comparison.fem, trials)
    apart = tuple(_only_other_columns(comparison))
    found = diagnosis.explain(comparison.tolerance)
    if len(found) == 1:
        return found[0].causes, (_sentences(comparison, found[0]), *apart)
    if found:
        lead = "The rows fit several causes equally well, so none is named. Add rows that differ more."
        return {}, (lead, *(f"Perhaps: {_sentences(comparison, each)}" for each in found))
    margin = min(_LEFT_SHARE * comparison.difference, _LEFT_AT_MOST)
    near = diagnosis.explain(margin) if margin > comparison.allowed and not apart else []
    # With so wide a margin, freely fitted factors would match almost anything.
    if (
        len(near) == 1
        and (fitted := set(near[0].causes) - {FROM_TIME})
        and (near[0].conventional or fitted == {RADIUS})
    ):
        lead = f"No cause brings the table within {comparison.tolerance:g}, but this comes near."
        return {}, (f"{lead} {_sentences(comparison, near[0])}",)
    return {}, apart or tuple(_convention(comparison, margin)) or tuple(_only_some_rows(comparison))


def _sentences(comparison: Comparison, explanation: Explanation) -> str:
    causes, rows, quantity = explanation.causes, comparison._rows, next(iter(comparison.differences))

    def name(cause: str) -> str | None:
        known = shared_conventions(cause, rows.cases)
        return next((name for name, value in known.items() if value == causes[cause]), None)

    parts = []
    if FACTOR in causes:
        parts.append(f"Your {quantity} is {name(FACTOR) or format(causes[FACTOR], '.6g')} times ours")
    if TIME_FACTOR in causes:
        parts.append(f"Your times {name(TIME_FACTOR) or f'are {causes[TIME_FACTOR]:.4g} times ours'}")
    if FLOW in causes:
        parts.append(f"Your values match {name(FLOW) or f'a flow {causes[FLOW]:.4g} times ours'}")
    if RADIUS in causes:
        bounded = math.isfinite(causes[RADIUS])
        domain = f"a domain cut at r ≈ {causes[RADIUS]:.4g}" if bounded else "unbounded fluid"
        parts.append(f"Your values match {domain}")
    accuracy = f"to {_percent(explanation.left)}"
    since = f" from t = {causes[FROM_TIME]:.6g} on" if FROM_TIME in causes else ""
    if not parts:
        text = f"Your {quantity} agrees{since}."
    elif len(parts) > 1 or ". " in parts[0] or TIME_FACTOR in causes:
        text = f"{'. '.join(parts)}. The table then agrees{since}, {accuracy}."
    elif FACTOR in causes:
        text = f"{parts[0]}, and {'' if since else 'otherwise '}agrees{since}."
    else:
        text = f"{parts[0]}{since}, {accuracy}."
    if RADIUS in causes and not {FLOW, TIME_FACTOR} & set(causes) and quantity != "c":
        text += _effect_of_radius(comparison, explanation, quantity)
    return text + (" Check the first time steps and the mesh at the cell." if since else "")


def _effect_of_radius(comparison: Comparison, explanation: Explanation, quantity: str) -> str:
    ours, cut = (curves[quantity][explanation.kept] for curves in (comparison.fem.curves, explanation.ours))
    row = (
        np.abs(ours - cut).argmax() if comparison.t is not None else np.abs(np.log(abs(ours / cut))).argmax()
    )
    if not cut[row]:
        return ""
    change, radius = ours[row] / cut[row] - 1, comparison.case.domain.radius
    domain = f"Cut at r = {radius:g}" if radius else "Unbounded"
    return f" {domain}, {quantity} is up to {_percent(abs(change))} {'higher' if change > 0 else 'lower'}."


def _percent(share: float) -> str:
    return f"{float(f'{100 * share:.{1 if share < 0.01 else 2}g}'):g}%"


def _convention(comparison: Comparison, margin: float) -> Iterator[str]:
    """A usual factor that is no cause: one row cannot test it, or it changes with Pe from row to row."""
    rows, theirs = comparison._rows, comparison.other.curves
    known = [conventions(FACTOR, case) for case in rows.cases]
    for name in dict.fromkeys(name for each in known for name in each) if rows.points is None else ():
        factor = np.array([each.get(name, 1.0) for each in known])[rows.which]
        divided = {quantity: values / factor for quantity, values in theirs.items()}
        if worst_in_row(rows, divided, comparison.fem.curves).max() <= max(margin, comparison.allowed):
            yield f"Your {next(iter(theirs))} looks like ours times {name}. Our J is (1/4π) ∮ ∂c/∂n dS."
            return


def _only_other_columns(comparison: Comparison) -> Iterator[str]:
    failing = [name for name, each in comparison.differences.items() if each.max() > comparison.allowed]
    if "J" in failing or "J" not in comparison.differences:
        return
    yield f"J itself agrees. The difference is in {' and '.join(failing)}."
    if "Q" in failing:
        missing = comparison.fem.curves["Q"] - comparison.other.curves["Q"]
        if len(missing) >= _FEWEST_ROWS and np.ptp(missing) <= _LEFT_SHARE * abs(missing.mean()):
            yield (
                f"Your Q is off by about {-missing[0]:.3g} from its first row on. "
                "Check the integral of J over the start, where J can be unbounded."
            )


def _only_some_rows(comparison: Comparison) -> Iterator[str]:
    name, t = comparison.worst["quantity"], comparison.t
    failing = comparison.differences[name] > comparison.allowed
    if len(failing) == 1:
        return
    count = f"{name} differs by too much in {failing.sum():,} of {len(failing):,} rows"
    if t is None or failing.sum() == 1:
        yield f"{count}."
        return
    first, last = t[failing].min(), t[failing].max()
    # Scattered rows point to neither end.
    together = failing[(first <= t) & (t <= last)].mean() > _TOGETHER
    if together and first == t.min() and last < t.max():
        yield f"{count}, none after t = {last:.6g}. Check the first time steps and the mesh at the cell."
    elif together and first > t.min() and last == t.max():
        yield f"{count}, none before t = {first:.6g}. Check the outer boundary and the late time steps."
    else:
        yield f"{count}."
