"""A sweep's figure: curves in time, or one column against another."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from femcilia.errors import InputError, shown
from femcilia.plots.canvas import COLOURS, SPARSE, literal, new_figure
from femcilia.plots.labels import key_labels, setting_label, with_micro_sign
from femcilia.plots.sweep import STEADY_LABEL, is_sherwood_number, plot_sweep
from femcilia.plots.uptake import LABELS
from femcilia.studies.sweep.columns import SI_COLUMN, by_unit
from femcilia.studies.sweep.sweep_point import (
    CLEARANCE,
    SweepPoint,
    main_quantities,
    name_column,
    plume_volumes,
    spell,
)

_ENOUGH_VALUES = 4  # of one key, for a panel of the last value against it
_MOST_NAMES = 24  # along an axis, or beside the points of one panel
_TIMES = ("t", "time_s")
_RESULT_LABELS = LABELS | {
    "t": r"time $t\,U/a$",
    "peclet": key_labels("peclet")[1],
    "error": "estimated error",
    "dofs": "unknowns",
    "seconds": "time to solve (s)",
}


class _Axis(NamedTuple):
    label: str
    places: list[Any]
    """For each point a number, which is NaN in a gap, or else a name for each."""

    @property
    def is_numeric(self) -> bool:
        return not isinstance(self.places[0], str)

    @property
    def distinct(self) -> int:
        return len({place for place in self.places if place == place})


def sweep_figure(
    points: Sequence[SweepPoint], quantities: Sequence[str] = (), against: str | None = None
) -> Figure:
    """A panel for each of the quantities, by default for the main ones."""
    volumes = [] if quantities else plume_volumes(points)
    across = _axis(points, _across(points))
    is_long = across.is_numeric and across.distinct >= _ENOUGH_VALUES
    has_trend = not quantities and not against and _has_curves(points) and is_long
    quantities = quantities or main_quantities(points)
    figure, panels = new_figure(len(quantities) + bool(volumes) + has_trend)
    for ax, quantity in zip(panels, quantities, strict=False):
        draw(points, ax, quantity, against)
    if volumes:
        _draw_plumes(points, panels[len(quantities)], volumes, against or _across(points))
    if has_trend:
        draw(points, panels[-1], "Q" if "Q" in quantities else quantities[0], _across(points))
    return figure


def draw(
    points: Sequence[SweepPoint], ax: Axes | None, quantity: str, against: str | None = None, **style: Any
) -> Axes:
    """Each case's curve, if it has one and no other column is asked for. Otherwise its last value."""
    in_time = [each for each in points if "t" in each.columns and quantity in each.curves]
    if against in (None, *_TIMES) and _has_curves(in_time):
        return _draw_curves(points, in_time, ax, quantity, against, **style)
    against = against or _across(points)
    horizontal, vertical = _axis(points, against), _axis(points, quantity, is_vertical=True)
    if not vertical.is_numeric:
        raise InputError(
            f"{shown(quantity)} holds text, or mixed units. Draw a column of numbers against it."
        )
    is_steady = not any("t" in each.columns for each in points)
    return plot_sweep(
        horizontal.places,
        vertical.places,
        ax,
        converged=[each.converged for each in points],
        xlabel=horizontal.label,
        ylabel=vertical.label,
        logarithmic=True if against.lower() == "peclet" and is_steady else None,
        **_lines(points, against)._asdict() | style,
    )


def _has_curves(points: Sequence[SweepPoint]) -> bool:
    return any(len(each.columns.get("t", ())) > 1 for each in points)


def _draw_curves(
    points: Sequence[SweepPoint],
    in_time: Sequence[SweepPoint],
    ax: Axes | None,
    quantity: str,
    against: str | None,
    **style: Any,
) -> Axes:
    time = against or ("time_s" if all("time_s" in each.columns for each in in_time) else "t")
    name = name_column(points)
    differing = [name, *points[0].varied] if name else list(points[0].settings)
    samples = [
        (t, value, _label(each, differing), each.converged)
        for each in in_time
        for t, value in zip(each.columns.get(time, ()), each.columns[quantity], strict=False)
    ]
    times, values, labels, converged = zip(*samples, strict=True)
    # A background makes J fall as a power of t at first. A patch alone makes a pulse.
    uptakes = [each.columns["J"] for each in in_time]
    falling = all(J[0] > 0 and J[0] >= J[1] for J in uptakes if len(J) > 1)
    return plot_sweep(
        times,
        np.array(values, float),
        ax,
        curves=labels,
        converged=converged,
        xlabel=_result_label(points, time),
        ylabel=_result_label(points, quantity),
        logarithmic=None if falling else False,
        marked=len(samples) < SPARSE * len(in_time),
        **style,
    )


class _Lines(NamedTuple):
    """As `plot_sweep` takes them."""

    curves: list[str]
    joined: bool = True
    names: Sequence[str] = ()


def _lines(points: Sequence[SweepPoint], against: str) -> _Lines:
    """A line joins the cases that differ in one key alone. The rows of a table mostly differ in several."""
    first, name = points[0], name_column(points)
    along = against if against in first.given else _across(points)
    varied = [key for key in first.varied if key != along]
    of_table = [key for key in first.row.keys if key != along and _axis(points, key).distinct > 1]
    if along in first.varied:
        return _Lines([_label(each, [*([name] if name else of_table), *varied]) for each in points])
    curves = [_label(each, [*of_table, *varied]) for each in points]
    count = len(set(curves))
    if along in first.row.keys and count <= min(len(points) / 2, len(COLOURS)):
        return _Lines(curves)
    has_names = name not in (None, against) and len(points) <= _MOST_NAMES
    names = [_label(each, [name]) for each in points] if name and has_names else []
    return _Lines([_label(each, varied) for each in points], joined=False, names=names)


def _draw_plumes(points: Sequence[SweepPoint], ax: Axes, volumes: Sequence[str], against: str) -> None:
    """A curve for each threshold."""
    horizontal, lines = _axis(points, against), _lines(points, against)
    has_units = all(each.case.physical for each in points if each.case)
    values, curves = [], []
    for name in volumes:
        thresholds = {each.last(name.replace("volume", "threshold")) for each in points} - {None}
        threshold = f"{thresholds.pop():.3g}" if len(thresholds) == 1 else f"threshold {name.split('_')[1]}"
        values += [each.last(f"{name}_m3" if has_units else name) for each in points]
        curves += [f"above {threshold}, {curve}".rstrip(", ") for curve in lines.curves]
    plot_sweep(
        horizontal.places * len(volumes),
        np.array(values, float),
        ax,
        curves=curves,
        joined=lines.joined,
        converged=[each.converged for each in points] * len(volumes),
        xlabel=horizontal.label,
        ylabel="plume volume (m³)" if has_units else "plume volume $V/a^3$",
    )


def _label(point: SweepPoint, columns: Sequence[str]) -> str:
    """Of the point in a legend."""
    return ", ".join(
        setting_label(name, with_micro_sign(spell(point.settings[name])))
        if name in point.settings
        else literal(_name_of(point.given[name]))
        for name in columns
    )


def _name_of(label: Any) -> str:
    return "" if label is None else spell(label)


def _across(points: Sequence[SweepPoint]) -> str:
    """The numeric key with the most values. A short table goes by the names of its rows."""

    def rank(key: str) -> tuple[bool, bool, int]:
        axis = _axis(points, key)
        return axis.distinct > 1, axis.is_numeric, axis.distinct

    first, name = points[0], name_column(points)
    swept = [key for key in first.varied if rank(key) >= (True, True, _ENOUGH_VALUES)]
    if name and not swept and _axis(points, name).distinct <= _MOST_NAMES:
        return name
    return max(swept or first.settings, key=rank)


def _axis(points: Sequence[SweepPoint], column: str, is_vertical: bool = False) -> _Axis:
    if column in points[0].settings:
        return _key_axis(points, column, is_vertical)
    if column in points[0].row.labels:
        values = [each.row.labels[column] for each in points]
        return _Axis(
            literal(with_micro_sign(column)), _numbers(values) or [literal(_name_of(v)) for v in values]
        )
    values = [each.last(column) for each in points]
    is_sherwood = column == "J" and all(is_sherwood_number(each.case) for each in points if each.case)
    label = STEADY_LABEL if is_sherwood else _result_label(points, column) + _when(points, column)
    return _Axis(label, _numbers(values) or [literal(_name_of(each)) for each in values])


def _key_axis(points: Sequence[SweepPoint], key: str, is_vertical: bool) -> _Axis:
    """Numbers, also from quantities of one kind, or else names."""
    groups = by_unit(points, key)
    # Nothing lies between two modes, and a null that was varied has no place among numbers.
    is_mode = key.lower().endswith(".mode")
    has_null = key in points[0].varied and any(each.settings[key] is None for each in points)
    if len(groups) == 1 and (is_vertical or not (is_mode or has_null)):
        [(unit, values)] = groups.items()
        given = [values.get(index) for index in range(len(points))]
        # What made a case invalid need not be a number.
        places = _numbers(given) or _numbers(
            [v if p.case else None for p, v in zip(points, given, strict=True)]
        )
        if places:
            _, label = key_labels(key, in_units=bool(unit))
            return _Axis(f"{label} ({_unit_label(unit)})" if unit else label, places)
    _, label = key_labels(key, in_units=any(groups))
    return _Axis(label, [literal(with_micro_sign(spell(each.settings[key]))) for each in points])


def _numbers(values: Sequence[Any]) -> list[float]:
    """With NaN for None, or nothing unless all are numbers."""
    if not all(each is None or type(each) in (int, float) for each in values):
        return []
    return [np.nan if each is None else each for each in values]


def _unit_label(unit: str) -> str:
    unit = with_micro_sign(unit.replace("_per_", "/"))
    for power, raised in {"2": "²", "3": "³"}.items():
        unit = unit.replace(f"m^{power}", f"m{raised}").replace(f"m{power}", f"m{raised}")
    return literal(unit)


def _result_label(points: Sequence[SweepPoint], column: str) -> str:
    is_signed = column in ("J", "Q", CLEARANCE) or column.startswith(("uptake_", "cumulative_uptake_"))
    releasing = (each for each in points if each.case and not each.case._only_absorbs)
    has_release = is_signed and any((each.last(column) or 0) < 0 for each in releasing)
    if in_si := SI_COLUMN.fullmatch(column):
        label = f"{in_si[1].replace('_', ' ')} ({_unit_label(in_si[2])})"
        return f"{label}, negative for release" if has_release else label
    if has_release:
        return f"${column}$ (negative for release)"
    return _RESULT_LABELS.get(column) or literal(column.replace("_", " "))


def _when(points: Sequence[SweepPoint], column: str) -> str:
    """The time of the last values of a curve."""
    in_time = [each for each in points if "t" in each.columns and column in each.curves]
    if not in_time or column in _TIMES:
        return ""
    for name, unit in {"time_s": " s", "t": ""}.items():
        ends = {"" if (end := each.last(name)) is None else f"{end:g}" for each in in_time}
        if len(ends) == 1 and "" not in ends:
            return f" at $t$ = {ends.pop()}{unit}"
    return " at the last time"
