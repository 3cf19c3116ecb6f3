"""A result in a few lines, for a terminal or a notebook."""

from __future__ import annotations

import math
from html import escape
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from femcilia.meshing.user.regions import resolve_regions
from femcilia.result.curves import si_scales, uptake_curves
from femcilia.result.measure import scales

if TYPE_CHECKING:
    from femcilia.result.result import Result

DIGITS_NOTE = "The last digit of each value is uncertain."

_ROWS = 8
_MOST_PROBES = 3
_MOST_DIGITS = 10
_METHODS = {"fem": "finite elements", "spectral": "Legendre series"}
_UNITS = {"power": "× 8πηaU²", "attachment_force": "× ηaU", "swimming_speed": "× U", "drag": "× ηaU"}


def facts(result: Result) -> list[tuple[str, str]]:
    """What was solved, how well, and what the flow costs."""
    case = result.case
    verdict = "within" if result.converged else "NOT CONVERGED to"
    method = _METHODS.get(result.method, result.method)
    lines = [
        ("case", f"{case.name}, Pe = {case.peclet:.6g}, {'steady' if result.t is None else 'transient'}"),
        ("method", f"{method}, {result.dofs:,} unknowns, {result.seconds:.2g} s"),
        ("error", f"{result.error:.1e} (estimate), {verdict} the tolerance {result.tolerance:g}"),
    ]
    if case.cell.shape != "sphere":
        measures = (f"{name.replace('_', ' ')} {value:.5g}" for name, value in result._cell_measures.items())
        lines.append(("cell", ", ".join([case.cell.shape, *measures])))
    start = 0.0
    for leg, mechanics in zip(case.flow.legs, result._mechanics, strict=True):
        values = mechanics.items()
        if text := ", ".join(
            f"{name.replace('_', ' ')} {value + 0:.5g} {_UNITS[name]}" for name, value in values
        ):
            lines.append(("flow" if len(case.flow.legs) == 1 else f"flow from t = {start:g}", text))
        start = leg.until
    return lines


def tables(result: Result) -> list[dict[str, list[str]]]:
    """Columns of text for a few times, with the digits that the error supports; then again in SI units."""
    case, curves = resolve_regions(result.case), uptake_curves(result)
    errors = {
        name: result.error * scales(case, name, values, result.J_h)
        for name, values in curves.items()
        if name != "t"
    }
    rows = (
        [0] if result.t is None else sorted({*representative_rows(result.t), *turns(result.J, errors["J"])})
    )
    if result.probes is not None and result.probes.size:
        # The estimate is of the uptake. Probes are held to the tolerance.
        allowed = max(result.error, result.tolerance) * scales(case, "probes", result.probes)
        for number in range(min(result.probes.shape[1], _MOST_PROBES)):
            curves[name := f"probe {number + 1}"], errors[name] = result.probes[:, number], allowed[:, number]

    def column(name: str, factor: float = 1.0) -> list[str]:
        if name == "t":
            return [f"{t * factor:.6g}" for t in curves["t"][rows]]
        return [supported_digits(curves[name][k] * factor, errors[name][k] * factor) for k in rows]

    plain = {name: column(name) for name in curves}
    if case.physical is None:
        return [plain]
    unit = case.physical.amount_unit
    # By the first word of a curve's key.
    titles = {
        "time": "t (s)",
        "uptake": f"J ({unit}/s)",
        "cumulative": f"Q ({unit})",
        "clearance": "clearance (m³/s)",
        "surface": f"surface c ({unit}/m³)",
    }
    sources = {key: source for key, source in si_scales(case.physical).items() if source[0] in curves}
    return [plain, {titles[key.partition("_")[0]]: column(*source) for key, source in sources.items()}]


def representative_rows(times: NDArray) -> list[int]:
    """The first and the last time, and the roundest one of each stretch between them."""
    if len(times) <= _ROWS:
        return list(range(len(times)))

    def roundest(rows: NDArray) -> int:
        digits = [len(np.format_float_scientific(times[k], 9, trim="-")) for k in rows]
        return rows[np.lexsort((np.abs(rows - rows.mean()), digits))[0]]

    return [0, *map(roundest, np.array_split(np.arange(1, len(times) - 1), _ROWS - 2)), len(times) - 1]


def turns(values: NDArray, errors: NDArray) -> list[int]:
    """The foot and the top of a curve's largest rise: the dip that a hole makes, and the peak of a pulse."""
    top = int((values - np.minimum.accumulate(values)).argmax())
    foot = int(values[: top + 1].argmin())
    if not values[top] - values[foot] > errors[top]:
        return []
    return [foot, top] if values[0] - values[foot] > errors[foot] else [top]


def supported_digits(value: float, error: float) -> str:
    """The value, down to the first digit that its error touches."""
    if value == 0 or not math.isfinite(value):
        return f"{value + 0:g}"
    size = math.floor(math.log10(abs(value)))
    if not math.isfinite(error):
        return f"{value:.1g}"
    if abs(value) <= error:
        return "0"
    last = math.floor(math.log10(max(error, 10.0 ** (size - _MOST_DIGITS + 1))))
    rounded = round(float(value), -last)
    size = math.floor(math.log10(abs(rounded)))
    return f"{rounded:.{-last}f}" if last <= 0 and size >= -4 else f"{rounded:.{size - last}e}"


def summary_html(result: Result) -> str:
    def row(tag: str, cells: tuple[str, ...], align: str) -> str:
        return f"<tr>{''.join(f'<{tag} style={align!r}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    lines = [*facts(result), *(("warning", warning) for warning in result.warnings)]
    if result.fields and result.t is not None:
        lines.append(("fields", "t = " + ", ".join(f"{time:g}" for time in sorted(result.fields))))
    parts = ["".join(row("td", line, "text-align: left") for line in lines)]
    for table in tables(result):
        body = (row("td", cells, "text-align: right") for cells in zip(*table.values(), strict=True))
        parts.append(row("th", tuple(table), "text-align: right") + "".join(body))
    return "<div>" + "".join(f"<table>{part}</table>" for part in parts) + f"{DIGITS_NOTE}</div>"
