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
from femcilia.studies.sweep.sweep_point import SweepPoint, spell

_QUANTITY = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s+(\S.*?)\s*")
_ENOUGH_VALUES = 4  # of one key, for a panel of the last value against it


def sweep_figure(points: Sequence[SweepPoint]) -> Figure:
    quantities = ["J", "Q"] if any(each.last("Q") is not None for each in points) else ["J"]
    places = _axis(_across(points), points)[1]
    trend = _has_curves(points) and len(set(places)) >= _ENOUGH_VALUES and not isinstance(places[0], str)
    figure, panels = new_figure(len(quantities) + trend)
    for ax, quantity in zip(panels, quantities, strict=False):
        draw(points, ax, quantity)
    if trend:
        _against_key(points, panels[-1], "Q")
    return figure


def draw(points: Sequence[SweepPoint], ax: Axes | None, quantity: str, **style: Any) -> Axes:
    if not _has_curves(points):
        return _against_key(points, ax, quantity, **style)
    answered = [(each, each.answer) for each in points if each.answer and each.answer.get(quantity)]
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
        ylabel=LABELS[quantity],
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
    return plot_sweep(
        places,
        np.array([each.last(quantity) for each in points], float),
        ax,
        curves=[_label(each, without=across) for each in points],
        converged=[each.converged for each in points],
        xlabel=label,
        ylabel=STEADY_LABEL if quantity == "J" and not ends else LABELS[quantity] + when,
        logarithmic=True if across.lower() == "peclet" and not ends else None,
        **style,
    )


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
