"""Several results on the same axes."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from femcilia.errors import InputError
from femcilia.plots.canvas import literal, new_figure
from femcilia.plots.labels import contrast, key_labels
from femcilia.plots.sweep import STEADY_LABEL, plot_sweep
from femcilia.plots.uptake import draw_uptake
from femcilia.result import Result


def overlay_figure(results: Sequence[Result], places: Sequence[str]) -> Figure:
    """J(t) and Q(t), or steady uptake. Results that nothing else tells apart go by their `places`."""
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
    figure, panels = new_figure(1 if all(steady) else 2)
    if all(steady):
        plot_sweep(
            [case.peclet for case in cases] if by_peclet else labels,
            [result.J[0] for result in results],
            panels[0],
            curves=labels if by_peclet else [""] * len(results),
            converged=[result.converged for result in results],
            xlabel=key_labels("peclet")[1] if by_peclet else "",
            ylabel=STEADY_LABEL,
            logarithmic=by_peclet,
        )
    else:
        for ax, quantity in zip(panels, "JQ", strict=True):
            for result, label in zip(results, labels, strict=True):
                draw_uptake(result, ax, quantity, label)
    figure.suptitle(title)
    return figure
