"""The paper's figure 3: how mode 1's gain from a gradient grows with time and Péclet number."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from femcilia.plots.canvas import COLOURS
from validation.drawing import BOTH_METHODS, curve_panels, draw_both
from validation.fits import PowerLaw, power_law
from validation.pairs import METHODS, Method, agreement_checks, claim, solve_pairs
from validation.report import Check, Claim, Finding, Plate, Section, Table
from validation.setups import GRADIENT, SLOPE, setup

# The paper fits on Pe from 1 to 100 and t up to 200, and tests beyond. It does not list the Pe that it fits.
_FITTED, _TESTED = (1, 2, 5, 10, 20, 50, 100), (100, 200, 500)
_TIMES = np.array([0.25, 0.5, 0.75, 1, 1.5, 2, 3, 4, 5, 7.5, 10, 15, 20, 30, 40, *range(50, 501, 25)])
_FIT_TIMES = _TIMES[_TIMES <= 200]
_LATE = _TIMES >= 5
PUBLISHED_FACTOR, PUBLISHED_EXPONENT = 0.94, 0.55
_PUBLISHED_B = 0.54
# A thin boundary layer takes up 2 √(Pe/3π) of the concentration that arrives, and on the axis that
# has come from z = √(2t).
_THIN_LAYER_FACTOR = math.sqrt(8 / (3 * math.pi))
_CLOSE = 0.05  # what counts as agreement with an approximate law


@dataclass(frozen=True)
class _Curves:
    """One method's results, by Péclet number."""

    J: dict[int, NDArray]
    J_tilde: dict[int, NDArray]
    steady: dict[int, float]

    @cached_property
    def fits(self) -> list[PowerLaw]:
        """J_tilde = a Pe^b at each of the fitted times."""
        return [power_law(_FITTED, [self.J_tilde[Pe][k] for Pe in _FITTED]) for k in range(len(_FIT_TIMES))]

    @property
    def a(self) -> NDArray:
        return np.array([fit.factor for fit in self.fits])

    @property
    def b(self) -> NDArray:
        return np.array([fit.exponent for fit in self.fits])

    def factor(self, peclet: int) -> NDArray:
        return self.J_tilde[peclet] / np.sqrt(_TIMES * peclet)

    def law(self, peclet: int, t: NDArray = _TIMES) -> NDArray:
        return self.steady[peclet] + PUBLISHED_FACTOR * GRADIENT * np.sqrt(t * peclet)


def run() -> Section:
    peclets = sorted({*_FITTED, *_TESTED})
    pairs = solve_pairs({Pe: setup(1, Pe, SLOPE, _TIMES) for Pe in peclets})
    steady = solve_pairs({Pe: setup(1, Pe) for Pe in _TESTED})
    found = {
        method: _Curves(
            J={Pe: pair[method].J for Pe, pair in pairs.items()},
            J_tilde={Pe: np.asarray(pair[method].J_tilde) for Pe, pair in pairs.items()},
            steady={Pe: pair[method].J[0] for Pe, pair in steady.items()},
        )
        for method in METHODS
    }
    rows = [[name, *(f"{found[m].factor(Pe)[-1]:.4f}" for Pe in peclets)] for m, name in METHODS.items()]
    off_theory = abs(found["fem"].factor(peclets[-1])[-1] / _THIN_LAYER_FACTOR - 1)
    return Section(
        title="Figure 3: the gain of mode 1 from a gradient",
        prose=f"Mode 1 with ε = {GRADIENT}. The fits are least squares in the logarithms, over Pe = "
        f"{', '.join(map(str, _FITTED))}.\n\n"
        "At large Pe the cell takes up 2 √(Pe/3π) times the concentration that arrives along the axis, and "
        "by time t that comes from z = √(2t). So J_tilde / √(t Pe) tends to √(8/3π) = "
        f"{_THIN_LAYER_FACTOR:.3f}.",
        figures=[_plate(found["fem"], found["spectral"])],
        tables=[Table("J_tilde / √(t Pe) at t = 500.", ["Pe", *map(str, peclets)], rows)],
        claims=_claims(found),
        checks=[
            *agreement_checks([*pairs.values(), *steady.values()]),
            Check("J_tilde / √(t Pe) at t = Pe = 500 against √(8/3π)", off_theory, 0.01),
        ],
    )


def _claims(found: dict[Method, _Curves]) -> list[Claim]:
    def power_of_peclet(method: Method) -> Finding:
        worst = min(fit.r_squared for fit in found[method].fits)
        return Finding(f"R² ≥ {worst:.4f}", worst > 0.99)

    def b(method: Method) -> Finding:
        late = found[method].b[_FIT_TIMES >= 50]
        return Finding(
            f"b = {late[0]:.3f} at 50, {late[-1]:.3f} at 200", np.abs(late - _PUBLISHED_B).max() <= 0.01
        )

    def a(method: Method) -> Finding:
        whole, late = (
            power_law(_FIT_TIMES[some], found[method].a[some]).exponent
            for some in (_FIT_TIMES >= 1, _FIT_TIMES >= 50)
        )
        return Finding(f"t^{whole:.3f}; t^{late:.3f} from t = 50", abs(whole - 0.5) <= 0.05)

    def joint_fit(method: Method) -> Finding:
        fitted = _LATE & (_FIT_TIMES[-1] >= _TIMES)
        x = np.outer(_FITTED, _TIMES[fitted])
        y = np.array([found[method].J_tilde[Pe][fitted] for Pe in _FITTED])
        fit, miss = power_law(x, y), np.median(np.abs(PUBLISHED_FACTOR * x**PUBLISHED_EXPONENT / y - 1))
        return Finding(
            f"{fit.factor:.2f} (t Pe)^{fit.exponent:.3f}; the paper's is off by {miss:.0%}", miss <= _CLOSE
        )

    def factor(method: Method) -> Finding:
        factors = np.array([found[method].factor(Pe)[-1] for Pe in _TESTED])
        text = (
            f"{', '.join(f'{each:.3f}' for each in factors)}; but {found[method].factor(1)[-1]:.3f} at Pe = 1"
        )
        return Finding(text, np.abs(factors / PUBLISHED_FACTOR - 1).max() <= _CLOSE)

    def prediction(method: Method) -> Finding:
        miss = max(np.abs(found[method].law(Pe) / found[method].J[Pe] - 1)[_LATE].max() for Pe in _TESTED)
        return Finding(f"off by at most {miss:.1%}", miss <= _CLOSE)

    tested = f"within {_CLOSE:.0%} at Pe = 100, 200 and 500"
    return [
        claim(
            "J_tilde = a(t) Pe^b(t) at every time (fig. 3A)",
            "R² > 0.99",
            "at every fitted time, from 0.25 to 200",
            power_of_peclet,
        ),
        claim("b settles after t = 50 (fig. 3A)", f"b = {_PUBLISHED_B}", "within 0.01 from t = 50 to 200", b),
        claim(
            "a grows as √t at all times (fig. 3A)", "t^0.5", "the exponent over t = 1 to 200 within 0.05", a
        ),
        claim(
            "One power of t Pe fits J_tilde",
            f"{PUBLISHED_FACTOR} (t Pe)^{PUBLISHED_EXPONENT}",
            f"the median miss within {_CLOSE:.0%}, for Pe = 1 to 100 and t = 5 to 200",
            joint_fit,
        ),
        claim("J_tilde is a multiple of √(t Pe)", f"{PUBLISHED_FACTOR}", f"{tested}, at t = 500", factor),
        claim(
            "The law predicts J beyond the fit (fig. 3B, C)",
            f"J_h(∞) + {PUBLISHED_FACTOR} ε √(t Pe)",
            f"{tested}, from t = 5 to 500",
            prediction,
        ),
    ]


def _plate(fem: _Curves, spectral: _Curves) -> Plate:
    figure, (a, b, factor, whole, early, miss) = curve_panels(3, 2)
    dotted = {"ls": ":", "color": COLOURS[-1], "lw": 1.1}
    draw_both(a, _FIT_TIMES, fem.a, spectral.a, 0, "$a$")
    a.plot(_FIT_TIMES, fem.a[-1] * np.sqrt(_FIT_TIMES / _FIT_TIMES[-1]), label=r"$\propto\sqrt{t}$", **dotted)
    a.set(title=r"A. $\tilde{J} = a\,\mathrm{Pe}^b$: the factor", xscale="log", yscale="log", ylabel="$a$")
    draw_both(b, _FIT_TIMES, fem.b, spectral.b, 0, "$b$")
    b.axhline(_PUBLISHED_B, label=f"{_PUBLISHED_B}", **dotted)
    b.set(title="A. the exponent", ylabel="$b$")
    for colour, Pe in ((3, 1), (4, 10), (0, 100), (2, 500)):
        draw_both(factor, _TIMES, fem.factor(Pe), spectral.factor(Pe), colour, f"Pe = {Pe}", 3)
    factor.axhline(PUBLISHED_FACTOR, label=f"{PUBLISHED_FACTOR}", **dotted)
    factor.set(
        title="the factor of the law",
        xscale="log",
        ylabel=r"$\tilde{J}\,/\,\sqrt{t\,\mathrm{Pe}}$",
        ylim=(0.5, 1),
    )
    for colour, Pe in enumerate(_TESTED):
        for ax, end in ((whole, 500), (early, 10)):
            shown, dense = end >= _TIMES, np.linspace(0, end, 200)
            draw_both(ax, _TIMES[shown], fem.J[Pe][shown], spectral.J[Pe][shown], colour, f"Pe = {Pe}")
            ax.plot(dense, fem.law(Pe, dense), label="the law" if Pe == _TESTED[-1] else None, **dotted)
        over = [100 * (each.law(Pe) / each.J[Pe] - 1)[_TIMES >= 2] for each in (fem, spectral)]
        draw_both(miss, _TIMES[_TIMES >= 2], over[0], over[1], colour, f"Pe = {Pe}")
    whole.set(title="B. uptake", ylabel="$J$")
    early.set(title="C. early uptake", ylabel="$J$")
    miss.set(title="the law's error in $J$", xscale="log", ylabel="%")
    for ax in (a, b, factor, early, miss):
        ax.legend(fontsize="small", loc="lower right" if ax in (a, b, factor) else "upper right")
    for ax in figure.axes:
        ax.set_xlabel("$t$")
    return Plate("figure-3", f"Figure 3, with the law's factor and its error. {BOTH_METHODS}", figure)
