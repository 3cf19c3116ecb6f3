"""A sweep's figure: curves in time, or a value against one of its keys."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from femcilia.plots.canvas import SPARSE, literal, new_figure
from femcilia.plots.labels import key_labels, setting_label
from femcilia.plots.sweep import STEADY_LABEL, plot_sweep
from femcilia.plots.uptake import LABELS
from femcilia.studies.sweep.sweep_point import SweepPoint, main_quantities, plume_volumes, spell

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s+(\S.*?)\s*")
_ENOUGH_VALUES = 4  # of one key, for a panel of the last value against it


def sweep_figure(points: Sequence[SweepPoint]) -> Figure:
    quantities, volumes = main_quantities(points), plume_volumes(points)
    places = _axis(_across(points), points)[1]
    trend = _has_curves(points) and len(set(places)) >= _ENOUGH_VALUES and not isinstance(places[0], str)
    figure, panels = new_figure(len(quantities) + bool(volumes) + trend)
    for ax, quantity in zip(panels, quantities, strict=False):
        draw(points, ax, quantity)
    if volumes:
        _draw_plumes(points, panels[len(quantities)], volumes)
    if trend:
        _against_key(points, panels[-1], "Q" if "Q" in quantities else quantities[0])
    return figure


def draw(points: Sequence[SweepPoint], ax: Axes | None, quantity: str, **style: Any) -> Axes:
    answered = [(each, each.answer) for each in points if each.answer and each.answer.get(quantity)]
    if not _has_curves([each for each, _ in answered]):
        return _against_key(points, ax, quantity, **style)
    answered = [(each, answer) for each, answer in answered if answer["t"]]
    seconds = all("time_s" in answer.get("physical", ()) for _, answer in answered)
    samples = [
        (t, value, _label(each), each.converged)
        for each, answer in answered
        for t, value in zip(
            answer["physical"]["time_s"] if seconds else answer["t"], answer[quantity], strict=True
        )
    ]
    times, values, labels, converged = zip(*samples, strict=True)
    # A background makes J fall as a power of t at first. A patch alone makes a pulse.
    falling = all(
        answer["J"][0] > 0 and answer["J"][0] >= answer["J"][1]
        for _, answer in answered
        if len(answer["J"]) > 1
    )
    return plot_sweep(
        times,
        np.array(values, float),
        ax,
        curves=labels,
        converged=converged,
        xlabel="time (s)" if seconds else r"time $t\,U/a$",
        ylabel=_quantity_label(points, quantity),
        logarithmic=None if falling else False,
        marked=len(samples) < SPARSE * len(answered),
        **style,
    )


def _has_curves(points: Sequence[SweepPoint]) -> bool:
    return any(each.answer and len(each.answer["J"]) > 1 for each in points)


def _against_key(points: Sequence[SweepPoint], ax: Axes | None, quantity: str, **style: Any) -> Axes:
    across = _across(points)
    label, places = _axis(across, points)
    ends = {end for each in points if (end := each.last("t"))}
    when = "" if not ends else f" at $t$ = {min(ends):g}" if len(ends) == 1 else " at the last time"
    is_sherwood = (
        quantity == "J" and not ends and all(each.case._only_absorbs for each in points if each.case)
    )
    return plot_sweep(
        places,
        np.array([each.last(quantity) for each in points], float),
        ax,
        curves=[_label(each, without=across) for each in points],
        converged=[each.converged for each in points],
        xlabel=label,
        ylabel=STEADY_LABEL if is_sherwood else _quantity_label(points, quantity) + when,
        logarithmic=True if across.lower() == "peclet" and not ends else None,
        **style,
    )


def _draw_plumes(points: Sequence[SweepPoint], ax: Axes, volumes: Sequence[str]) -> None:
    """A curve for each threshold."""
    across = _across(points)
    label, places = _axis(across, points)
    has_units = all(each.case.physical for each in points if each.case)
    values, curves = [], []
    for name in volumes:
        thresholds = {each.last(name.replace("volume", "threshold")) for each in points} - {None}
        threshold = f"{thresholds.pop():.3g}" if len(thresholds) == 1 else f"threshold {name.split('_')[1]}"
        values += [each.last(f"{name}_m3" if has_units else name) for each in points]
        curves += [f"above {threshold}, {_label(each, without=across)}".rstrip(", ") for each in points]
    plot_sweep(
        places * len(volumes),
        np.array(values, float),
        ax,
        curves=curves,
        converged=[each.converged for each in points] * len(volumes),
        xlabel=label,
        ylabel="plume volume (m³)" if has_units else "plume volume $V/a^3$",
    )


def _quantity_label(points: Sequence[SweepPoint], quantity: str) -> str:
    label = LABELS.get(quantity) or literal(quantity.replace("_", " "))
    releasing = (each for each in points if each.case and not each.case._only_absorbs)
    if quantity in ("J", "Q") and any((each.last(quantity) or 0) < 0 for each in releasing):
        return f"${quantity}$ (negative for release)"
    return label


def _label(point: SweepPoint, without: str | None = None) -> str:
    return ", ".join(
        setting_label(key, spell(value)) for key, value in point.settings.items() if key != without
    )


def _across(points: Sequence[SweepPoint]) -> str:
    """The numeric key with the most values."""

    def rank(key: str) -> tuple[bool, bool, int]:
        places = _axis(key, points)[1]
        return len(set(places)) > 1, not isinstance(places[0], str), len(set(places))

    return max(points[0].settings, key=rank)


def _axis(key: str, points: Sequence[SweepPoint]) -> tuple[str, list[Any]]:
    """A label and a place for each value: numbers, also from quantities in one unit, or else names."""
    label, values = key_labels(key)[1], [each.settings[key] for each in points]
    # Nothing lies between two modes.
    if all(type(value) in (int, float) for value in values) and not key.lower().endswith(".mode"):
        return label, values
    names = list(map(spell, values))
    quantities = [found.groups() for name in names if (found := _QUANTITY.fullmatch(name))]
    if len(quantities) == len(names) and len({unit for _, unit in quantities}) == 1:
        unit = re.sub(r"^u(?=[a-zM])", "µ", quantities[0][1])
        return f"{label} ({literal(unit)})", [float(number) for number, _ in quantities]
    return label, list(map(literal, names))
