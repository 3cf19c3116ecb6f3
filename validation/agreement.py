"""Finite elements against Legendre modes, over modes, Péclet numbers and initial fields."""

from collections.abc import Iterable
from itertools import product

from femcilia.plots.canvas import COLOURS
from validation.drawing import curve_panels
from validation.pairs import Pair, agreement_checks, bound_for, curves, describe, error_of, solve_pairs
from validation.report import Check, Plate, Section, Table
from validation.setups import MODES, SLOPE, Start, in_empty_water, setup

_PECLETS = (0.1, 1, 10, 100, 1000)
_TIMES = (0.5, 2, 5, 10)
_STARTS: dict[str, Start | None] = {
    "uniform, steady": None,
    "uniform and gradient": SLOPE,
    "Gaussian off the axis": in_empty_water("gaussian", (0.5, 0, 2), 0.6),
    "ball off the axis": in_empty_water("ball", (0.5, 0, 2.2), 1),
}
# An estimate promises to be at least half the true error.
_HONESTY = 2.0
# Differences are drawn no lower than rounding allows them to be measured.
_FLOOR = 1e-14

Pairs = dict[tuple[str, int, float], Pair]


def run() -> Section:
    pairs = solve_pairs(
        {
            (name, mode, peclet): setup(mode, peclet, start, _TIMES if start else None)
            for (name, start), mode, peclet in product(_STARTS.items(), MODES, _PECLETS)
        }
    )
    rows = [
        [name, mode, *(f"{pairs[name, mode, peclet].difference:.1e}" for peclet in _PECLETS)]
        for name, mode in product(_STARTS, MODES)
    ]
    dearest = [pair for (_, _, peclet), pair in pairs.items() if peclet == _PECLETS[-1]]
    return Section(
        title="Finite elements against Legendre modes",
        prose="The two solvers share no code. The finite elements evolve the chance of capture backwards "
        "and weigh the initial field with it; the spectral method evolves the field itself forwards, with "
        "its own velocity and its own projection of the patch. Each is asked for half the bound.\n\n"
        f"A difference is the worst over J and Q at t = {', '.join(map(str, _TIMES))}, in the measure of "
        "the tolerance. With a gradient it also covers J_h, the uptake from a uniform start, and J_tilde.",
        figures=[_plate(pairs)],
        tables=[
            Table("Differences.", ["start", "mode", *(f"Pe = {peclet:g}" for peclet in _PECLETS)], rows),
            difference_table(f"The cases at Pe = {_PECLETS[-1]} in full.", dearest),
        ],
        checks=[*agreement_checks(pairs.values()), honesty_check(pairs.values())],
    )


def difference_table(caption: str, pairs: Iterable[Pair]) -> Table:
    header = ["case", "last J, FEM", "last J, spectral", "difference", "FEM estimate", "spectral estimate"]
    rows = [
        (
            describe(p.case),
            f"{p.fem.J[-1]:.8g}",
            f"{p.spectral.J[-1]:.8g}",
            p.difference,
            p.fem.error,
            p.spectral.error,
        )
        for p in pairs
    ]
    return Table(caption, header, rows)


def honesty_check(pairs: Iterable[Pair]) -> Check:
    boldest = max(pairs, key=_over_estimates)
    name = f"difference over the sum of the two error estimates, worst ({describe(boldest.case)})"
    return Check(name, _over_estimates(boldest), _HONESTY)


def _over_estimates(pair: Pair) -> float:
    """The estimates are those of the uptake. Probes are held by the bound on the difference."""
    uptake = {name: values for name, values in curves(pair.spectral).items() if name != "probes"}
    return error_of(pair.fem, uptake) / (pair.fem.error + pair.spectral.error)


def _plate(pairs: Pairs) -> Plate:
    figure, axes = curve_panels(len(_STARTS), stretch=0.75)
    for ax, name in zip(axes, _STARTS, strict=True):
        for mode, marker in zip(MODES, "os^D", strict=True):
            differences = [max(pairs[name, mode, peclet].difference, _FLOOR) for peclet in _PECLETS]
            ax.loglog(
                _PECLETS,
                differences,
                marker=marker,
                ms=4,
                lw=1,
                color=COLOURS[mode - 1],
                label=f"mode {mode}",
            )
        ax.axhline(bound_for(pairs[name, 1, _PECLETS[0]].case), color="black", ls="--", lw=1, label="bound")
        ax.set(title=name, xlabel="Pe", ylabel="difference", ylim=(_FLOOR / 2, 1e-3))
        ax.label_outer()
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    return Plate("agreement", f"The difference between the two methods in {len(pairs)} cases.", figure)
