"""A result in a few lines, for a terminal or a notebook."""

from __future__ import annotations

import math
from collections.abc import Iterator
from html import escape
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from femcilia.meshing.user.regions import resolve_regions
from femcilia.model import Case, Physical
from femcilia.result.curves import mechanics_scales, si_scales, uptake_curves
from femcilia.result.measure import PLUME_ALLOWANCE, enhancement_scales, scales
from femcilia.result.wording import (
    Unit,
    concentration_unit,
    length_unit,
    rate_unit,
    releases,
    volume_unit,
)

if TYPE_CHECKING:
    from femcilia.result.result import Result

_NO_VALUE = "–"
_EXTENTS = ("z_min", "z_max", "rho_max")
# Of a plume's half width, or of a cell radius: what the error of an extent near 0 counts against.
_LEAST_EXTENT = 0.1
_VOLUME_PER_UPTAKE = 3  # in still fluid, a plume's volume goes as the cube of the release
_ROWS = 8
_MOST_PROBES = 3
_MOST_DIGITS = 10
_DIGITS_OF_FACTS = 5
_DIGITS_IN_SI = 4  # of a power, a force or a speed, which few measure more closely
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
    if result.outline_error:
        scatter = "the standard deviation from the scatter of its points"
        lines.append(("outline error", f"{result.outline_error:.1e}, {scatter}"))
    digits = digits_of_outline(result.outline_error, _DIGITS_OF_FACTS)
    lines += _facts_of_cell(result, digits)
    lines += _facts_of_flow(result, digits)
    if releases(result):
        lines.append(("release", _release(result)))
    return lines


def digits_of_outline(outline_error: float | None, most: int = 6) -> int:
    """The significant digits that the scatter of the outline's points leaves to what follows from it."""
    if not outline_error:
        return most
    return int(np.clip(np.ceil(0.5 - np.log10(outline_error)), 2, most))


def _facts_of_cell(result: Result, digits: int) -> Iterator[tuple[str, str]]:
    case, units = result.case, result.case.physical
    if case.cell.shape != "sphere":
        values = result._cell_measures.items()
        measures = (f"{name.replace('_', ' ')} {value:.{digits}g}" for name, value in values)
        yield "cell", ", ".join([case.cell.shape, *measures])
    if units and units._radius_is_derived:
        yield "radius", f"a = {length_unit(units, 1).spell(1)}, of the sphere of equal volume"
    if case.surface.prey_radius:
        yield "prey", _prey(case.surface.prey_radius, units)
    if case.surface._saturates and case.cell._has_outline:
        yield "surface", _saturating(case)


def _facts_of_flow(result: Result, digits: int) -> Iterator[tuple[str, str]]:
    legs, units = result.case.flow.legs, result.case.physical
    start = 0.0
    for leg, mechanics in zip(legs, result._mechanics, strict=True):
        if told := _without_needless_zero(mechanics):
            label = "flow" if len(legs) == 1 else f"flow from t = {start:g}"
            yield label, ", ".join(_of_flow(name, value, units, digits) for name, value in told.items())
        start = leg.until


def _without_needless_zero(mechanics: dict[str, float]) -> dict[str, float]:
    """A cell that pulls on its attachment has no speed to tell, and one that swims has no attachment."""
    either = ("attachment_force", "swimming_speed")
    if not any(mechanics.get(name) for name in either):
        return mechanics
    return {name: value for name, value in mechanics.items() if value or name not in either}


def _of_flow(name: str, value: float, units: Physical | None, digits: int) -> str:
    text = f"{name.replace('_', ' ')} {value + 0:.{digits}g} {_UNITS[name]}"
    if units is None or not value:
        return text
    unit, factor = mechanics_scales(units)[name]
    return f"{text} = {value * factor:.{min(digits, _DIGITS_IN_SI)}g} {unit.replace('_per_', '/')}"


def _saturating(case: Case) -> str:
    """Both forms of the rate, of which the case gives one."""
    damkohler, saturation = case.surface._law.reactivity, case.surface.saturation or 0.0
    most = damkohler * saturation * case.surface._area(case.geometry) / (4 * np.pi)
    in_units = f" = {rate_unit(case.physical, most).spell(most)}" if case.physical else ""
    return f"saturates at an uptake of {most:.5g}{in_units}, and has Da = {damkohler:.5g} when dilute"


def _prey(radius: float, physical: Physical | None) -> str:
    if physical is None:
        return f"radius {radius:.5g} × a"
    size = f"radius {length_unit(physical, radius).spell(radius)}"
    if physical.diffusivity is not None:
        return size
    return f"{size}, diffusivity {physical.scales['diffusivity']:.4g} m²/s by Stokes and Einstein's law"


def _release(result: Result) -> str:
    case, J = resolve_regions(result.case), result.J
    if case.physical is None:
        return "the cell gives off solute, so J is negative"
    error = result._shown_error * scales(case, "J", J)[-1]
    unit = rate_unit(case.physical, J[-1])
    when = "" if result.t is None else " at the last time"
    return f"the cell gives off {_in_unit(-J[-1], error, unit)} {unit.name}{when}, so J is negative"


def notes(result: Result) -> list[str]:
    """What a reader of the tables needs to know."""
    lines = ["The last digit of each value is uncertain."]
    if result.case.surface._can_release and not releases(result) and (result.J < 0).any():
        lines.append("J is the net uptake: it is negative while the cell releases.")
    if result.enhancement is not None and np.isnan(result.enhancement).any():
        lines.append(f"An enhancement of {_NO_VALUE} has no value, as its denominator is next to nothing.")
    if result.plume and not _plume_has_digits(result):
        lines.append(f"A plume's measure of {_NO_VALUE} is not known to one digit.")
    elif any(not region["volume"] for region in result.plume or ()):
        lines.append("A plume of volume 0 is empty: nowhere does c differ from its level by the threshold.")
    return lines


def tables(result: Result) -> list[dict[str, list[str]]]:
    """Columns of text, with the digits that the error supports. With [physical] they come again in units."""
    return [*_curve_tables(result), *_plume_tables(result)]


def _curve_tables(result: Result) -> list[dict[str, list[str]]]:
    """At a few times."""
    case, curves = resolve_regions(result.case), uptake_curves(result)
    errors = {
        name: result._shown_error * scales(case, name, values, result.J_h)
        for name, values in curves.items()
        if name != "t"
    }
    leading = "surface_concentration" if case.surface._has_given_flux else "J"
    if result.enhancement is not None:
        of_ratio = enhancement_scales(case, result.enhancement, result.J, result.J_h)
        errors["enhancement"] = result._shown_error * of_ratio
    rows = [0]
    if result.t is not None:
        rows = sorted({*representative_rows(result.t), *turns(curves[leading], errors[leading])})
    if result.probes is not None and result.probes.size:
        # The estimate is of the uptake. Probes are held to the tolerance.
        allowed = max(result._shown_error, result.tolerance) * scales(case, "probes", result.probes)
        for number in range(min(result.probes.shape[1], _MOST_PROBES)):
            curves[name := f"probe {number + 1}"], errors[name] = result.probes[:, number], allowed[:, number]

    def column(name: str, factor: float = 1.0) -> list[str]:
        if name == "t":
            return [f"{t * factor:.6g}" for t in curves["t"][rows]]
        return [_in_unit(curves[name][k], errors[name][k], Unit("", factor)) for k in rows]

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
    }
    if releases(result) or case.surface._has_given_flux:
        del titles["clearance"]
    in_units = {}
    for key, (name, factor) in si_scales(case.physical).items():
        title = titles.get(key.partition("_")[0])
        if title and name in curves:
            in_units[title] = column(name, factor)
    if result.surface_concentration is not None:
        of_c = concentration_unit(case.physical, result.surface_concentration)
        in_units[f"surface concentration ({of_c.name})"] = column("surface_concentration", of_c.factor)
    return [plain, in_units]


def _plume_has_digits(result: Result) -> bool:
    return PLUME_ALLOWANCE * result.error < 1


def _plume_tables(result: Result) -> list[dict[str, list[str]]]:
    """A row for each threshold."""
    if not result.plume:
        return []
    # The extents of an empty region become NaN.
    plume = {name: np.array([region[name] for region in result.plume], float) for name in result.plume[0]}
    if not _plume_has_digits(result):
        # Rounded to their error, they would be 0, which reads as an empty plume.
        plume |= {name: np.full(len(result.plume), np.nan) for name in ("volume", *_EXTENTS)}
    relative = max(PLUME_ALLOWANCE * result.error, _VOLUME_PER_UPTAKE * (result.outline_error or 0.0))
    least_extent = _LEAST_EXTENT * np.minimum(plume["rho_max"], 1)
    errors = {name: relative * np.maximum(np.abs(plume[name]), least_extent) for name in _EXTENTS}
    errors["volume"] = relative * plume["volume"]

    def table(of_c: Unit, of_volume: Unit, of_length: Unit) -> dict[str, list[str]]:
        columns = {
            _heading("plume above", of_c): [f"{each * of_c.factor:.6g}" for each in plume["threshold"]]
        }
        for name, unit in ({"volume": of_volume} | dict.fromkeys(_EXTENTS, of_length)).items():
            pairs = zip(plume[name], errors[name], strict=True)
            columns[_heading(name, unit)] = [_in_unit(value, error, unit) for value, error in pairs]
        return columns

    physical, none = result.case.physical, Unit("", 1.0)
    plain = table(none, none, none)
    if physical is None:
        return [plain]
    in_units = table(
        concentration_unit(physical, plume["threshold"].min()),
        volume_unit(physical, np.nan_to_num(plume["volume"])),
        length_unit(physical, np.nan_to_num([plume[name] for name in _EXTENTS])),
    )
    return [plain, in_units]


def _heading(name: str, unit: Unit) -> str:
    return f"{name} ({unit.name})" if unit.name else name


def _in_unit(value: float, error: float, unit: Unit) -> str:
    return _NO_VALUE if math.isnan(value) else supported_digits(value * unit.factor, error * unit.factor)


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
    return (
        "<div>" + "".join(f"<table>{part}</table>" for part in parts) + "<br>".join(notes(result)) + "</div>"
    )
