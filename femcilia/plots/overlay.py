"""Several results on the same axes."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from femcilia.errors import InputError
from femcilia.plots.canvas import literal, new_figure
from femcilia.plots.labels import contrast, key_labels
from femcilia.plots.sweep import STEADY_LABEL, is_sherwood_number, plot_sweep
from femcilia.plots.uptake import curve_label, draw_uptake
from femcilia.result import Result
from femcilia.result.wording import releases

_LEGEND_WIDTH = 45  # characters: a wider legend squeezes its panel


def overlay_figure(results: Sequence[Result], places: Sequence[str]) -> Figure:
    """J(t) and Q(t), or the steady J. Where the cases give the flux, c on the cell takes their place.

    Results that nothing else tells apart go by their `places`.
    """
    steady, cases = [result.t is None for result in results], [result.case for result in results]
    if any(steady) and not all(steady):
        raise InputError(
            f'"{places[steady.index(True)]}" is steady and "{places[steady.index(False)]}" is a curve '
            "in time, so they share no axes. Draw results of one kind together."
        )
    by_peclet = all(steady) and len({case.peclet for case in cases}) > 1
    title, labels = contrast(cases, without="peclet" if by_peclet else "")
    if len({(label, case.peclet) for label, case in zip(labels, cases, strict=True)}) < len(cases):
        names = [literal(case.name) for case in cases]
        names = names if len(set(names)) == len(names) else list(map(literal, places))
        labels = [", ".join(filter(None, pair)) for pair in zip(labels, names, strict=True)]
    labels = [_wrapped(label) for label in labels]
    quantities = (
        ["surface_concentration"] if all(case.surface._has_given_flux for case in cases) else ["J", "Q"]
    )
    figure, panels = new_figure(1 if all(steady) else len(quantities))
    if all(steady):
        values, ylabel = _steady_values(results, quantities[0])
        plot_sweep(
            [case.peclet for case in cases] if by_peclet else labels,
            values,
            panels[0],
            curves=labels if by_peclet else [""] * len(results),
            converged=[result.converged for result in results],
            xlabel=key_labels("peclet")[1] if by_peclet else "",
            ylabel=ylabel,
            logarithmic=by_peclet,
        )
    else:
        for ax, quantity in zip(panels, quantities, strict=True):
            for result, label in zip(results, labels, strict=True):
                draw_uptake(result, ax, quantity, label)
    figure.suptitle(title)
    return figure


def _wrapped(label: str) -> str:
    """Broken at its commas into lines that fit a panel."""
    first, *parts = label.split(", ")
    lines = [first]
    for part in parts:
        if len(lines[-1]) + len(part) > _LEGEND_WIDTH:
            lines.append(part)
        else:
            lines[-1] += f", {part}"
    return ",\n".join(lines)


def _steady_values(results: Sequence[Result], quantity: str) -> tuple[list[float], str]:
    """With the label of their axis."""
    cases = [result.case for result in results]
    shows_release = quantity == "J" and all(map(releases, results))
    sign = -1 if shows_release else 1
    values = [sign * getattr(result, quantity)[0] for result in results]
    if quantity == "J" and all(map(is_sherwood_number, cases)):
        return values, STEADY_LABEL
    return values, curve_label(quantity, cases, shows_release)
