"""Why a table disagrees, in sentences: its causes, or else what can be said about where it differs."""

import math
from collections.abc import Iterator

import numpy as np

from femcilia.studies.compare.comparison import Comparison
from femcilia.studies.compare.conventions import DIAMETER, conventions, shared_conventions
from femcilia.studies.compare.diagnosis import Diagnosis, Explanation
from femcilia.studies.compare.evidence import is_slight
from femcilia.studies.compare.rows import worst_in_row
from femcilia.studies.compare.search import Hypothesis
from femcilia.studies.compare.trials import FACTOR, FLOW, FROM_TIME, RADIUS, TIME_FACTOR, Causes, Trials

# What does not make a table agree is still a hint if it leaves this share of the difference, and this much.
_LEFT_SHARE, _LEFT_AT_MOST = 0.1, 0.1
_SAME_FACTOR = 0.05  # relative: a flow and times that are off by one factor are a wrong Pe
_NEAR_DIAMETER = 0.2  # relative: Sh grows so slowly with Pe that scatter moves a fitted flow this much
_NO_FLOW = 1e-3  # a fit never gives exactly 0
_TOGETHER = 0.8  # the share of failing rows in a range of times that fails as a whole
_ONE_END = 0.5  # the most of the rows that can be called early, or late
_FEWEST_ROWS = 3  # fewer fit some constant whatever is wrong


def diagnose(comparison: Comparison, trials: Trials) -> tuple[Causes, tuple[str, ...]]:
    """The causes that make the table agree, and the hints."""
    diagnosis = Diagnosis(
        comparison._rows, comparison.other.curves, comparison.fem, comparison._scaled_quantities, trials
    )
    findings = diagnosis.find()
    likely = findings.likely
    other_columns = tuple(_only_other_columns(comparison))
    if explanation := findings.explanation:
        hints = [_explained(comparison, explanation), *other_columns]
        if likely and not _is_slight(likely):
            hints.append(f"This may add to the early differences. {_corrections(comparison, likely.causes)}.")
        return explanation.causes, tuple(hints)
    if other_columns:
        return {}, other_columns
    if likely:
        return {}, (_likely(comparison, likely),)
    return {}, tuple(_convention(comparison)) or tuple(_only_some_rows(comparison))


def _corrections(comparison: Comparison, causes: Causes) -> str:
    """A sentence for each cause but the early rows, without the last full stop."""
    quantity = next(name for name in comparison.differences if name in comparison._scaled_quantities)

    def name(cause: str) -> str | None:
        known = shared_conventions(cause, comparison._rows.cases)
        return next((name for name, value in known.items() if value == causes[cause]), None)

    parts = []
    if FACTOR in causes:
        parts.append(f"Your {quantity} is {name(FACTOR) or format(causes[FACTOR], '.4g')} times ours")
    if TIME_FACTOR in causes:
        parts.append(f"Your times {name(TIME_FACTOR) or f'are {causes[TIME_FACTOR]:.4g} times ours'}")
    if abs(causes.get(FLOW, 1.0)) < _NO_FLOW:
        parts.append("Your values match still fluid")
    elif FLOW in causes:
        parts.append(f"Your values match {name(FLOW) or f'a flow {causes[FLOW]:.4g} times ours'}")
    same_factor = TIME_FACTOR in causes and math.isclose(
        causes[TIME_FACTOR], causes.get(FLOW, 0), rel_tol=_SAME_FACTOR
    )
    if same_factor and _flow_stands_for_peclet(comparison):
        parts.append(f"Both follow if your Pe is {causes[FLOW]:.3g} times the case's")
    if RADIUS in causes:
        bounded = math.isfinite(causes[RADIUS])
        domain = f"a domain cut at r ≈ {causes[RADIUS]:.4g}" if bounded else "unbounded fluid"
        parts.append(f"Your values match {domain}")
    return ". ".join(parts)


def _flow_stands_for_peclet(comparison: Comparison) -> bool:
    """Another Pe would also change the balance of diffusion with decay and with sources."""
    return not any(case.reaction.decay or case.sources for case in comparison._rows.cases)


def _explained(comparison: Comparison, explanation: Explanation) -> str:
    causes, quantity = explanation.causes, comparison._main_quantity
    corrections = _corrections(comparison, causes)
    accuracy = f"to {_percent(explanation.left)}"
    since = f" from t = {causes[FROM_TIME]:.6g} on" if FROM_TIME in causes else ""
    if not corrections:
        text = f"Your {quantity} agrees{since}."
    elif ". " in corrections or TIME_FACTOR in causes:
        text = f"{corrections}. The table then agrees{since}, {accuracy}."
    elif FACTOR in causes:
        text = f"{corrections}, and {'' if since else 'otherwise '}agrees{since}."
    else:
        text = f"{corrections}{since}, {accuracy}."
    if RADIUS in causes and not {FLOW, TIME_FACTOR} & set(causes) and quantity != "c":
        text += _effect_of_radius(comparison, explanation, quantity)
    text += _diameter_advice(comparison, causes) + _sign_advice(comparison, causes.get(FACTOR, 1.0))
    return text + (" Check the first time steps and the mesh at the cell." if since else "")


def _likely(comparison: Comparison, hypothesis: Hypothesis) -> str:
    corrections = _corrections(comparison, hypothesis.causes)
    if _is_slight(hypothesis):
        return (
            "A coarse grid or upwinding gives differences like these, so first see whether a finer grid "
            f"changes your values. If not, this comes near. {corrections}."
        )
    advice = _diameter_advice(comparison, hypothesis.causes)
    return (
        f"No cause is certain, but this comes near. {corrections}.{advice} "
        "The rest may be your code's own error, which a finer grid would show."
    )


def _is_slight(hypothesis: Hypothesis) -> bool:
    return all(is_slight(hypothesis, name) for name in hypothesis.causes)


def _diameter_advice(comparison: Comparison, causes: Causes) -> str:
    def is_near(name: str, value: float) -> bool:
        return math.isclose(causes.get(name, 1.0), value, rel_tol=_NEAR_DIAMETER)

    is_twofold = is_near(FLOW, DIAMETER[FLOW]) or is_near(FLOW, 1 / DIAMETER[FLOW])
    numbers = ["Pe"] if is_twofold and _flow_stands_for_peclet(comparison) else []
    scales_flux = "surface_concentration" not in comparison._scaled_quantities
    numbers += ["Sh"] if is_near(FACTOR, DIAMETER[FACTOR]) and scales_flux else []
    if not numbers:
        return ""
    verb = "are" if len(numbers) > 1 else "is"
    return f" Check that {' and '.join(numbers)} {verb} based on the radius, and not on the diameter."


def _sign_advice(comparison: Comparison, factor: float) -> str:
    releases = any(case.surface._can_release for case in comparison._rows.cases)
    if factor > 0 or not releases or "surface_concentration" in comparison._scaled_quantities:
        return ""
    return " Our J is positive into the cell, and so negative for a cell that releases."


def _effect_of_radius(comparison: Comparison, explanation: Explanation, quantity: str) -> str:
    ours, cut = (curves[quantity][explanation.kept] for curves in (comparison.fem.curves, explanation.ours))
    row = (
        np.abs(ours - cut).argmax() if comparison.t is not None else np.abs(np.log(abs(ours / cut))).argmax()
    )
    if not cut[row]:
        return ""
    change, radius = ours[row] / cut[row] - 1, comparison.case.domain.radius
    domain = f"Cut at r = {radius:g}" if radius else "Unbounded"
    size = f"|{quantity}|" if cut[row] < 0 else quantity
    return f" {domain}, {size} is up to {_percent(abs(change))} {'higher' if change > 0 else 'lower'}."


def _percent(share: float) -> str:
    return f"{float(f'{100 * share:.{1 if share < 0.01 else 2}g}'):g}%"


def _convention(comparison: Comparison) -> Iterator[str]:
    """A usual factor that is no cause: one row cannot test it, or it changes with Pe from row to row."""
    rows, theirs = comparison._rows, comparison.other.curves
    margin = min(_LEFT_SHARE * comparison.difference, _LEFT_AT_MOST)
    scaled = comparison._scaled_quantities
    known = [conventions(FACTOR, case) for case in rows.cases]
    for name in dict.fromkeys(name for each in known for name in each) if rows.points is None else ():
        factor = np.array([each.get(name, 1.0) for each in known])[rows.which]
        divided = {**theirs, **{quantity: theirs[quantity] / factor for quantity in scaled}}
        if worst_in_row(rows, divided, comparison.fem.curves).max() <= max(margin, comparison.allowed):
            hint = f"Your {scaled[0]} looks like ours times {name}. Our J is (1/4π) ∮ ∂c/∂n dS."
            yield hint + _sign_advice(comparison, factor[0])
            return


def _only_other_columns(comparison: Comparison) -> Iterator[str]:
    failing = [name for name, each in comparison.differences.items() if each.max() > comparison.allowed]
    if "J" in failing or "J" not in comparison.differences:
        return
    if comparison._rows.has_given_flux and "surface_concentration" in failing:
        return  # a J that is given agrees whatever is wrong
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
    # Scattered rows point to neither end, and nor do most of the rows.
    together = failing[(first <= t) & (t <= last)].mean() > _TOGETHER and failing.mean() <= _ONE_END
    if together and first == t.min() and last < t.max():
        yield f"{count}, none after t = {last:.6g}. Check the first time steps and the mesh at the cell."
    elif together and first > t.min() and last == t.max():
        yield f"{count}, none before t = {first:.6g}. Check the outer boundary and the late time steps."
    else:
        yield f"{count}."
