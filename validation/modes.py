"""The paper's figure 2: modes 1 to 4 at equal power, in a uniform field and in a gradient."""

from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from femcilia import Field
from femcilia.plots.canvas import COLOURS
from validation.drawing import (
    BOTH_METHODS,
    SIGNED_MAP,
    curve_panels,
    draw_both,
    draw_fields,
    draw_map,
    finish_row,
    picture_panels,
    scale_to_peaks,
)
from validation.fits import crossings, power_law, rate_of_change
from validation.pairs import METHODS, SMOOTH_BOUND, Method, agreement_checks, claim, solve_fields, solve_pairs
from validation.reach import REACH_TIMES, THRESHOLD, carried_reach, reach, reach_case
from validation.report import Check, Claim, Finding, Plate, Section, Table
from validation.setups import GRADIENT, MODES, PECLET, SLOPE, setup

# Far beyond the paper's times, since two of its claims are about limits.
_PER_DECADE = 5
_TIMES = np.logspace(-1, 5, 6 * _PER_DECADE + 1)
_SHOWN = _TIMES <= 1e3
_SNAPSHOT, _RADIUS, _INSET_RADIUS = 20, 5.5, 2.2  # a picture's corners lie within the fields' reach
_STEEP = 2.0  # the contour of |∇c̃| that the paper marks
_SETTLED = 0.1
_PUBLISHED_GROWTH = {1: 1.0, 2: 0.5, 3: 0.3, 4: 0.1}
_GROWTH_WINDOW = REACH_TIMES >= 19
_ROUNDING = 0.05  # of an exponent that is printed with one decimal


@dataclass(frozen=True)
class _Curves:
    """One method's results, by mode."""

    steady: dict[int, float]
    J_h: dict[int, NDArray]
    J_tilde: dict[int, NDArray]
    R: dict[int, NDArray]

    def excess(self, mode: int) -> NDArray:
        return self.J_h[mode] / self.steady[mode] - 1

    def settling_time(self, mode: int) -> float:
        return float(crossings(_TIMES, self.excess(mode) - _SETTLED)[-1])

    def local_growth(self, mode: int) -> NDArray:
        """d ln R / d ln t."""
        return REACH_TIMES * rate_of_change(REACH_TIMES, self.R[mode]) / self.R[mode]

    def growth(self, mode: int) -> float:
        return power_law(REACH_TIMES[_GROWTH_WINDOW], self.R[mode][_GROWTH_WINDOW]).exponent


def run() -> Section:
    cases = {("in time", n): setup(n, PECLET, SLOPE, _TIMES) for n in MODES}
    cases |= {("far", n): reach_case(n) for n in MODES} | {("steady", n): setup(n, PECLET) for n in MODES}
    pairs = solve_pairs(cases)
    found = {
        method: _Curves(
            steady={n: pairs["steady", n][method].J[0] for n in MODES},
            J_h={n: np.asarray(pairs["in time", n][method].J_h) for n in MODES},
            J_tilde={n: np.asarray(pairs["in time", n][method].J_tilde) for n in MODES},
            R={n: reach(n, pairs["far", n][method]) for n in MODES},
        )
        for method in METHODS
    }
    fem, spectral = found["fem"], found["spectral"]
    apart = np.max([np.abs(fem.R[n] / spectral.R[n] - 1) for n in MODES])
    off_theory = np.max([abs(fem.R[n][-1] / carried_reach(n, REACH_TIMES[-1]) - 1) for n in (1, 2)])
    return Section(
        title="Figure 2: four modes, in a uniform field and in a gradient",
        prose=f"Pe = {PECLET:g}, unit power and ε = {GRADIENT}. The field is c = 1 + εz + c_h + ε c̃, and "
        "the uptake J = J_h + ε J_tilde. Panel A is in the section on the flow.\n\n"
        f"R is the largest radius at which c̃ reaches {THRESHOLD}. Were the solute only carried, R would be "
        "(10 B_n t)^(1/n). Modes 1 and 2 outrun diffusion and follow that law. With modes 3 and 4, "
        "diffusion spreads c̃ faster than R grows, so their R is no power law and a fitted exponent "
        "depends on the window, which the paper does not state.",
        figures=[_field_plate(), _curve_plate(fem, spectral)],
        tables=[_table(fem)],
        claims=[*_uptake_claims(found), *(_growth_claim(found, n) for n in MODES)],
        checks=[
            *agreement_checks(pairs.values()),
            Check("relative difference between the methods in R", apart, 1e-3),
            Check("R(200) of modes 1 and 2 against (10 B_n t)^(1/n)", off_theory, 0.05),
        ],
    )


def _listed(values: list[float], form: str) -> str:
    return ", ".join(format(value, form) for value in values)


def _uptake_claims(found: dict[Method, _Curves]) -> list[Claim]:
    def largest(method: Method) -> Finding:
        J_h, steady = found[method].J_h, list(found[method].steady.values())
        leads = all((J_h[1] > J_h[n])[_TIMES >= 10].all() for n in MODES[1:]) and np.argmax(steady) == 0
        passed = crossings(_TIMES, J_h[1] - np.max([J_h[n] for n in MODES[1:]], axis=0))
        since = f"; mode 1 leads from t = {passed[-1]:.2g}" if len(passed) else ""
        return Finding(f"steady J = {_listed(steady, '.6f')}{since}", bool(leads))

    def fastest(method: Method) -> Finding:
        times = [found[method].settling_time(n) for n in MODES]
        return Finding(f"t = {_listed(times, '.3g')}", bool(np.argmin(times) == 0))

    def even(method: Method) -> Finding:
        most = max(np.abs(found[method].J_tilde[n]).max() for n in (2, 4))
        return Finding(f"at most {most:.0e}", most <= SMOOTH_BOUND)

    def first(method: Method) -> Finding:
        J_tilde = found[method].J_tilde
        exponent = power_law(_TIMES[_TIMES >= 100], J_tilde[1][_TIMES >= 100]).exponent
        holds = abs(exponent - 0.5) <= _ROUNDING and (J_tilde[1] > J_tilde[3]).all()
        return Finding(f"t^{exponent:.3f}", bool(holds))

    def third(method: Method) -> Finding:
        J_tilde = found[method].J_tilde[3]
        drift = abs(J_tilde[-1] / J_tilde[-1 - _PER_DECADE] - 1)
        text = f"peaks at {J_tilde.max():.4f}, then sinks to {J_tilde[-1]:.4f} at t = 10⁵"
        return Finding(f"{text} ({drift:.1%} in the last decade)", drift <= 0.02)

    return [
        claim(
            "Mode 1 feeds best in a uniform field (fig. 2E)",
            "largest J_h",
            "largest from t = 10 on, and when steady",
            largest,
        ),
        claim(
            "Mode 1 settles fastest (fig. 2F)",
            "fastest",
            f"first of modes 1 to 4 to stay within {_SETTLED:.0%} of its steady J",
            fastest,
        ),
        claim(
            "Even modes gain nothing from a gradient (fig. 2G)",
            "J_tilde = 0",
            f"below {SMOOTH_BOUND:g}",
            even,
        ),
        claim(
            "Mode 1 gains most from a gradient (fig. 2G)",
            "J_tilde ~ √t",
            f"above mode 3, and the exponent from t = 100 on within {_ROUNDING}",
            first,
        ),
        claim(
            "J_tilde of mode 3 tends to a constant (fig. 2G)",
            "a constant",
            "changes by under 2% from t = 10⁴ to 10⁵",
            third,
        ),
    ]


def _growth_claim(found: dict[Method, _Curves], mode: int) -> Claim:
    published = _PUBLISHED_GROWTH[mode]

    def judge(method: Method) -> Finding:
        exponent, last = found[method].growth(mode), found[method].local_growth(mode)[-1]
        return Finding(
            f"t^{exponent:.3f}; locally t^{last:.2f} at t = 200", abs(exponent - published) <= _ROUNDING
        )

    criterion = f"the exponent over t = 20 to 200 within {_ROUNDING}"
    return claim(f"The growth of R with mode {mode} (fig. 2H)", f"t^{published:g}", criterion, judge)


def _table(fem: _Curves) -> Table:
    rows = []
    for n in MODES:
        local = fem.local_growth(n)
        carried = float(carried_reach(n, REACH_TIMES[-1]))
        rows.append(
            [n, f"{fem.R[n][-1]:.4g}", f"{carried:.4g}", *local[:: len(local) // 2], _PUBLISHED_GROWTH[n]]
        )
    slopes = [f"d ln R / d ln t at {t:.0f}" for t in REACH_TIMES[:: len(REACH_TIMES) // 2]]
    return Table(
        "The growth of R, by finite elements.", ["mode", "R(200)", "if only carried", *slopes, "paper"], rows
    )


def _curve_plate(fem: _Curves, spectral: _Curves) -> Plate:
    figure, (uptake, rate, excess, gain, third, far) = curve_panels(3, 2)
    t = _TIMES[_SHOWN]
    for n in MODES:
        style = n - 1, f"mode {n}"
        draw_both(uptake, t, fem.J_h[n][_SHOWN], spectral.J_h[n][_SHOWN], *style)
        a, b = (np.abs(rate_of_change(_TIMES, each.J_h[n]))[_SHOWN] for each in (fem, spectral))
        draw_both(rate, t, a, b, *style)
        draw_both(excess, t, fem.excess(n)[_SHOWN], spectral.excess(n)[_SHOWN], *style)
        draw_both(gain, t, fem.J_tilde[n][_SHOWN], spectral.J_tilde[n][_SHOWN], *style)
        draw_both(far, REACH_TIMES, fem.R[n], spectral.R[n], *style)
        anchor = len(REACH_TIMES) // 2
        law = fem.R[n][anchor] * (REACH_TIMES / REACH_TIMES[anchor]) ** _PUBLISHED_GROWTH[n]
        far.plot(
            REACH_TIMES,
            law,
            ":",
            color=COLOURS[-1],
            lw=1,
            label="the paper's slopes" if n == MODES[-1] else None,
        )
    for n in MODES[1:]:
        draw_both(third, _TIMES, fem.J_tilde[n], spectral.J_tilde[n], n - 1, None)
    uptake.set(title="E. uptake in a uniform field", xscale="log", ylabel="$J_h$")
    rate.set(title="F. its rate of change", xscale="log", yscale="log", ylabel="$|dJ_h/dt|$", ylim=(1e-7, 50))
    excess.set(title="F. its distance from steady", xscale="log", yscale="log", ylim=(1e-5, 10))
    excess.set_ylabel(r"$J_h\,/\,J_h(\infty) - 1$")
    gain.set(title="G. gain from the gradient", xscale="log", ylabel=r"$\tilde{J}$")
    third.set(title="G. without mode 1, for longer", xscale="log", ylabel=r"$\tilde{J}$")
    far.set(title=r"H. reach of $\tilde{c}$", xscale="log", yscale="log", ylabel="$R$")
    for ax in figure.axes:
        ax.set_xlabel("$t$")
    figure.legend(*far.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    return Plate("figure-2-uptake", f"Figures 2E to 2H. {BOTH_METHODS}", figure)


def _field_plate() -> Plate:
    starts = {"uniform": None, "response": {"background": {"level": 0, "gradient": 1}}, "gradient": SLOPE}
    results = solve_fields(
        {
            (name, n): setup(n, PECLET, start, [_SNAPSHOT], [_SNAPSHOT])
            for name, start in starts.items()
            for n in MODES
        }
    )
    fields = {name: [results[name, n].field() for n in MODES] for name in starts}
    figure, (uniform, response, inset, gradient) = picture_panels(len(MODES), 4)
    draw_fields(uniform, fields["uniform"], _RADIUS, (0, 1), r"B. $c$, uniform start", streamlines=False)
    draw_fields(
        gradient, fields["gradient"], _RADIUS, (0, 1.4), r"D. $c$, in the gradient", streamlines=False
    )
    for n, field in enumerate(fields["response"]):
        _draw_response(response[n], inset[n], field)
        uniform[n].set_title(f"mode {MODES[n]}")
        gradient[n].set_title("")
    scale_to_peaks(response, signed=True)
    finish_row(response, r"C. $\tilde{c}$ / peak")
    finish_row(inset, r"C, inset. $|\nabla\tilde{c}|$", "max")
    for ax in figure.axes:
        ax.tick_params(labelbottom=True)
    caption = f"Figures 2B to 2D, at t = {_SNAPSHOT}. The dashed line is |∇c̃| = {_STEEP:g}."
    return Plate("figure-2-fields", caption, figure)


def _draw_response(ax: Axes, inset: Axes, field: Field) -> None:
    """c̃ and its slope, from the field that starts as z."""

    def slope(x: NDArray, y: NDArray, z: NDArray) -> NDArray:
        along_x, _, along_z = field.gradient(x, y, z)
        return np.hypot(along_x, along_z - 1)

    draw_map(ax, field.case, lambda x, y, z: field(x, y, z) - z, _RADIUS, cmap=SIGNED_MAP)
    image, view = draw_map(inset, field.case, slope, _INSET_RADIUS, cmap="magma", vmin=0, vmax=6)
    steepness = np.asarray(image.get_array())
    inset.contour(
        *view.lines(len(steepness)), steepness, [_STEEP], colors="white", linestyles="--", linewidths=0.9
    )
