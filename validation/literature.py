"""Steady uptake of the three kinds of cell, against the classical asymptotes."""

from itertools import product
from typing import Any

import numpy as np
from scipy.optimize import brentq

from femcilia.plots.canvas import COLOURS
from spectral_ref import large_peclet_uptake, small_peclet_uptake
from spectral_ref.closed_forms import Cell
from validation.drawing import BOTH_METHODS, curve_panels, draw_both
from validation.pairs import METHODS, Method, Pair, agreement_checks, solve_pairs, solve_uptake
from validation.parallel import parallel_map
from validation.report import Check, Plate, Section, Table
from validation.setups import setup

# The asymptotes are for B_1 = 1, which is unit power only on the sessile cell.
_FLOWS: dict[Cell, dict[str, Any]] = {
    "sessile": {"mode": 1},
    "swimming": {"kind": "swimming", "modes": {1: 1.0}},
    "sinking": {"kind": "sinking"},
}
_FORMULAS: dict[Cell, tuple[str, str]] = {
    "sessile": ("1 + 43 Pe²/720", "2 √(Pe/3π)"),
    "swimming": ("1 + Pe/3", "2 √(Pe/3π)"),
    "sinking": ("1 + Pe/2 + ½ Pe² ln Pe + 0.4147 Pe²", "0.6245 ∛Pe + 0.461"),
}
_CURVE = 10 ** (np.arange(-6, 13) / 3)
_SMALL, _LARGE = 1e-3, 1e6
_TABULATED = (_SMALL, *_CURVE[::3], _LARGE)
# The last term that each small-Pe formula keeps. What the formula misses must be far smaller, or that
# term's coefficient is wrong.
_LAST_TERMS: dict[Cell, float] = {
    "sessile": 43 / 720 * _SMALL**2,
    "swimming": _SMALL / 3,
    "sinking": 0.4147 * _SMALL**2,
}
_SHARE_OF_LAST_TERM = 0.05
# The terms left out at large Pe are of relative size Pe^−1/2 or less.
_LARGE_BOUND = _LARGE**-0.5
# The sessile cell's J − 1 is only 6e-6 where the curve starts, and 6e-8 at the smallest Pe.
_TOLERANCE, _SMALL_TOLERANCE = 1e-8, 1e-9
# Liu, Man, Costello and Kanso, eLife reviewed preprint 99003, give these at Pe = 100, to one decimal.
_PUBLISHED: dict[Cell, float] = {"sessile": 6.7, "swimming": 6.9}
_PUBLISHED_PECLET, _LAST_DIGIT = 100.0, 0.1
_CROSSING_BRACKET = (300.0, 600.0)

Pairs = dict[tuple[Cell, float], Pair]


def run() -> Section:
    cases = {(cell, Pe): setup(_FLOWS[cell], Pe) for cell, Pe in product(_FLOWS, (*_CURVE, _LARGE))}
    pairs = solve_pairs(cases, _TOLERANCE)
    pairs |= solve_pairs(
        {(cell, _SMALL): setup(flow, _SMALL) for cell, flow in _FLOWS.items()}, _SMALL_TOLERANCE
    )
    second = solve_pairs({Pe: setup(2, Pe) for Pe in _CURVE}, _TOLERANCE)
    fem, spectral = parallel_map(_overtaking_peclet, METHODS)
    return Section(
        title="Steady uptake of sessile, swimming and sinking cells",
        prose="The steady J is the Sherwood number on the cell's radius. The formulas are the classical "
        "asymptotes, checked numerically here, for mode 1 with B_1 = 1 and for a no-slip sphere in a unit "
        "stream.\n\n"
        f"At equal power, mode 2 overtakes mode 1 on the sessile cell at Pe = {fem:.3f} by finite elements "
        f"and {spectral:.3f} by Legendre modes. That there is such a Péclet number is stated in the "
        "abstract of Liu, Man, Costello and Kanso, Optimal Feeding of Swimming and Attached Ciliates, "
        "arXiv:2404.13467.",
        figures=[_plate(pairs, second, fem)],
        tables=[_formula_table(pairs), _value_table(pairs), _published_table(pairs)],
        checks=[
            *agreement_checks([*pairs.values(), *second.values()]),
            *(check for cell in _FLOWS for check in _asymptote_checks(pairs, cell)),
            *(
                Check(
                    f"{cell}, Pe = 100: distance from the published value",
                    abs(found - published),
                    _LAST_DIGIT,
                )
                for cell, published, found in _published(pairs)
            ),
            Check("relative difference in the Pe at which mode 2 overtakes", abs(fem / spectral - 1), 1e-4),
        ],
    )


def _overtaking_peclet(method: Method) -> float:
    def lead(peclet: float) -> float:
        first, second = (solve_uptake(setup(mode, peclet), method, _TOLERANCE).J[0] for mode in (1, 2))
        return first - second

    return brentq(lead, *_CROSSING_BRACKET, xtol=1e-4)


def _asymptote_checks(pairs: Pairs, cell: Cell) -> list[Check]:
    small = max(abs(pairs[cell, _SMALL][m].J[0] - small_peclet_uptake(cell, _SMALL)) for m in METHODS)
    large = max(abs(pairs[cell, _LARGE][m].J[0] / large_peclet_uptake(cell, _LARGE) - 1) for m in METHODS)
    return [
        Check(
            f"{cell}, Pe = 0.001: distance from the asymptote, over its last term",
            small / _LAST_TERMS[cell],
            _SHARE_OF_LAST_TERM,
        ),
        Check(f"{cell}, Pe = 10⁶: relative distance from the asymptote", large, _LARGE_BOUND),
    ]


def _formula_table(pairs: Pairs) -> Table:
    rows = [
        [
            cell,
            small,
            f"{small_peclet_uptake(cell, _SMALL):.10f}",
            f"{pairs[cell, _SMALL].fem.J[0]:.10f}",
            large,
            f"{large_peclet_uptake(cell, _LARGE):.4f}",
            f"{pairs[cell, _LARGE].fem.J[0]:.4f}",
        ]
        for cell, (small, large) in _FORMULAS.items()
    ]
    header = ["cell", "small Pe", "at 0.001", "computed", "large Pe", "at 10⁶", "computed"]
    return Table("The asymptotes, and the finite elements beside them.", header, rows)


def _published(pairs: Pairs) -> list[tuple[Cell, float, float]]:
    return [(cell, J, pairs[cell, _PUBLISHED_PECLET].fem.J[0]) for cell, J in _PUBLISHED.items()]


def _published_table(pairs: Pairs) -> Table:
    return Table(
        "J at Pe = 100 in Liu, Man, Costello and Kanso, Feeding Rates in Sessile versus Motile Ciliates are "
        "Hydrodynamically Equivalent, eLife reviewed preprint 99003.",
        ["cell", "published", "computed"],
        [[cell, f"{published}", f"{found:.6f}"] for cell, published, found in _published(pairs)],
    )


def _value_table(pairs: Pairs) -> Table:
    columns = list(product(_FLOWS, METHODS))
    rows = [[f"{Pe:g}", *(f"{pairs[cell, Pe][m].J[0]:#.9g}" for cell, m in columns)] for Pe in _TABULATED]
    return Table("Steady J.", ["Pe", *(f"{cell}, {METHODS[m]}" for cell, m in columns)], rows)


def _plate(pairs: Pairs, second: dict[Any, Pair], overtaking: float) -> Plate:
    figure, (whole, excess, modes) = curve_panels(3)
    low, high = _CURVE[_CURVE < 1], _CURVE[_CURVE >= 10]
    for colour, cell in enumerate(_FLOWS):
        fem, spectral = (np.array([pairs[cell, Pe][m].J[0] for Pe in _CURVE]) for m in METHODS)
        for ax, less in ((whole, 0), (excess, 1)):
            draw_both(ax, _CURVE, fem - less, spectral - less, colour, cell, every=1)
            for Pe, asymptote in ((low, small_peclet_uptake), (high, large_peclet_uptake)):
                ax.loglog(Pe, asymptote(cell, Pe) - less, "--", color=COLOURS[-1], lw=0.8)
    whole.plot([], "--", color=COLOURS[-1], lw=0.8, label="asymptotes")
    whole.set(xlabel="Pe", ylabel="Sherwood number $J$")
    whole.legend()
    excess.set(xlabel="Pe", ylabel="gain over diffusion, $J - 1$")
    ratios = ([second[Pe][m].J[0] / pairs["sessile", Pe][m].J[0] for Pe in _CURVE] for m in METHODS)
    draw_both(modes, _CURVE, next(ratios), next(ratios), 0, None, every=1)
    modes.axhline(1, color="black", lw=0.8)
    modes.plot(overtaking, 1, "k*", ms=9, label=f"Pe = {overtaking:.1f}")
    modes.set(xscale="log", xlabel="Pe", ylabel="sessile: $J$ of mode 2 / $J$ of mode 1")
    modes.legend(loc="lower right")
    return Plate("sherwood", f"Steady uptake against the Péclet number. {BOTH_METHODS}", figure)
