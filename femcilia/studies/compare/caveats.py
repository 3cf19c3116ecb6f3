"""Where the verdict on a table is right by its measure, and would still mislead."""

from collections.abc import Iterator

import numpy as np

from femcilia.fem.linear_field import LinearField
from femcilia.solver import solve_together
from femcilia.studies.compare.comparison import Comparison
from femcilia.studies.compare.rows import ESTIMATE_MARGIN, at_times, row_scales

_NOTABLE = 2  # times what is allowed
_DEVIATIONS = 3  # times outline_error: the truth lies within that
_ROUGH_TOLERANCE = 1e-3  # outline_error needs no better solve


def hidden_by_the_start(comparison: Comparison) -> Iterator[str]:
    """Small values count against the peak. J has no peak but its singular start, which can hide any error."""
    rows, ours = comparison._rows, comparison.fem.curves
    if rows.t is None or "J" not in comparison.differences:
        return
    scale = row_scales(rows, ours, ["J"])["J"]
    size = np.abs(ours["J"])
    our_error = ESTIMATE_MARGIN * (comparison.fem.error or 0.0) * scale
    certain_difference = np.abs(comparison.other.curves["J"] - ours["J"]) - our_error
    for case, index in rows.groups():
        is_hidden = certain_difference[index] > _NOTABLE * comparison.allowed * size[index]
        # Without a background, J dies away, and no code has its last digits.
        if LinearField.sustained_by(case).level and size[index].argmax() == 0 and is_hidden.any():
            row = index[is_hidden][np.argmax((certain_difference / size)[index][is_hidden])]
            share = abs(comparison.other.curves["J"][row] / ours["J"][row] - 1)
            yield (
                f"At {rows.place_text(row)}, J differs by {share:.1e} of its own value. That passes only "
                "because J is far larger in the first rows, which set the scale. Leave those out with --from."
            )
            return


def only_given_values(comparison: Comparison) -> Iterator[str]:
    if comparison._rows.has_given_flux and set(comparison.differences) <= {"J", "Q"}:
        yield (
            "A release alone fixes J and Q, so this checks only how you define them. "
            "To check your solution, add a column surface_concentration, or give c at points."
        )


def within_the_outline(comparison: Comparison) -> Iterator[str]:
    """Another curve through a noisy outline's points may be all that sets a table apart."""
    rows = comparison._rows
    worst_row = int(comparison.differences[comparison.worst["quantity"]].argmax())
    number = rows.which[worst_row]
    case = at_times(rows.cases[number], None if rows.t is None else rows.t[rows.which == number])
    if not case.cell._is_noisy or rows.points is not None:
        return
    [result] = solve_together([case.with_settings({"solver.tolerance": _ROUGH_TOLERANCE})])
    error = result.outline_error or 0.0
    if comparison.difference <= comparison.allowed + _DEVIATIONS * error:
        yield (
            f"The scatter of the outline's points gives the uptake a standard deviation of {error:.1e}, so "
            "another curve through them may explain the difference. Give both codes the same exact outline."
        )


def too_few_digits(comparison: Comparison) -> Iterator[str]:
    """A table that would agree if it had not been rounded has no cause to be found."""
    rows, table, names = comparison._rows, comparison.other, list(comparison.differences)
    scales = row_scales(rows, comparison.fem.curves, names)
    rounding = {name: table._rounding[name] * np.abs(table.curves[name]) / scales[name] for name in names}
    if all((comparison.differences[name] <= comparison.allowed + rounding[name]).all() for name in names):
        largest = max(each.max() for each in rounding.values())
        yield (
            f"Your values agree to the digits that they have, which is about {largest:.0e}. "
            "Print more digits, or give that as the tolerance."
        )
