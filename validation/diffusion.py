"""The paper's figure 1: diffusion from a uniform field and from a gradient."""

import math

import numpy as np
from scipy.integrate import quad
from scipy.special import erfc

import spectral_ref
from femcilia import Field
from femcilia.plots.canvas import COLOURS
from validation.drawing import BOTH_METHODS, curve_panels, draw_both, draw_fields, picture_panels, spherical
from validation.pairs import (
    METHODS,
    SMOOTH_BOUND,
    Method,
    Pair,
    agreement_checks,
    claim,
    curves,
    solve_fields,
    solve_pairs,
)
from validation.report import Check, Claim, Finding, Plate, Section
from validation.setups import GRADIENT, Start, setup

_STARTS: dict[float, Start] = {epsilon: {"background": {"gradient": epsilon}} for epsilon in (0.0, GRADIENT)}
_TIMES = np.geomspace(0.1, 100, 25)
_SNAPSHOTS = (0, 5, 100)
_RADIUS = 8
_AXIS = np.concatenate([-np.geomspace(10, 1, 25), np.geomspace(1, 10, 25)])
_POINTS = [[0, 0, 1.5], [2, 0, 2], [0, 0, -4]]
# What the paper accepts of its own numerical field.
_FIELD_BOUND = 1e-4


def printed_field(r: float, mu: float, t: float, epsilon: float) -> float:
    """c as the paper prints it, with the dipole as an integral over u."""

    def integrand(u: float) -> float:
        waves = u * (r - 1) * math.cos(u * (1 - r)) + (1 + r * u**2) * math.sin(u * (1 - r))
        return math.exp(-(u**2) * t) * waves / (u * (1 + u**2))

    dipole = r - (1 + 2 / math.pi * quad(integrand, 0, math.inf, epsabs=1e-11, epsrel=1e-11)[0]) / r**2
    return 1 - erfc((r - 1) / math.sqrt(4 * t)) / r + epsilon * mu * dipole


def run() -> Section:
    on_axis = {"probes": [[0, 0, z] for z in _AXIS]}
    in_time = solve_pairs(
        {e: setup(None, 1, start, _TIMES, output={"probes": _POINTS}) for e, start in _STARTS.items()}
    )
    steady = solve_pairs({e: setup(None, 1, start, output=on_axis) for e, start in _STARTS.items()})
    early = solve_fields(
        {e: setup(None, 1, start, _SNAPSHOTS[1:], _SNAPSHOTS) for e, start in _STARTS.items()}
    )
    late = solve_fields({e: setup(None, 1, start) for e, start in _STARTS.items()})
    fields = {e: [*map(early[e].field, _SNAPSHOTS), late[e].field()] for e in _STARTS}
    worst_field = max(_field_error(field) for row in fields.values() for field in row[1:])
    return Section(
        title="Figure 1: diffusion in a gradient",
        prose=f"No flow, from c = 1 + εz with ε = 0 and {GRADIENT}. Time is in units of a²/D.",
        figures=[_field_plate(fields), _curve_plate(in_time, steady)],
        claims=_claims(in_time),
        checks=[
            *agreement_checks([*in_time.values(), *steady.values()]),
            Check("the pictured fields against the closed form", worst_field, _FIELD_BOUND),
        ],
    )


def _field_error(field: Field) -> float:
    r, theta = np.meshgrid(np.geomspace(1, _RADIUS, 40), np.linspace(0, np.pi, 21))
    exact = spectral_ref.diffusion_field(r, theta, field.time, gradient=field.case.background.gradient)
    return float(np.abs(field(r * np.sin(theta), 0, r * np.cos(theta)) - exact).max())


def _claims(pairs: dict[float, Pair]) -> list[Claim]:
    r, theta = spherical(*pairs[GRADIENT].case.probes.T)
    printed = np.vectorize(printed_field)(r, np.cos(theta), _TIMES[:, None], GRADIENT)

    def unchanged(method: Method) -> Finding:
        change = np.abs(pairs[GRADIENT][method].J / pairs[0][method].J - 1).max()
        return Finding(f"changes by {change:.0e}", change <= SMOOTH_BOUND)

    def integral(method: Method) -> Finding:
        miss = np.abs(pairs[GRADIENT][method].probes - printed).max()
        return Finding(f"off by {miss:.0e}", miss <= SMOOTH_BOUND)

    within = f"within {SMOOTH_BOUND:g} from t = 0.1 to 100"
    return [
        claim("Without flow, a gradient leaves J as it is (fig. 1C)", "no change", within, unchanged),
        claim(
            "The field without flow is known", "an integral over u", f"{within}, at three points", integral
        ),
    ]


def _field_plate(fields: dict[float, list[Field]]) -> Plate:
    figure, axes = picture_panels(len(_SNAPSHOTS) + 1, len(fields))
    for row, (epsilon, shown) in zip(axes, fields.items(), strict=True):
        draw_fields(row, shown, _RADIUS, (0, 1 + GRADIENT * _RADIUS), rf"$c$ with $\epsilon$ = {epsilon:g}")
    return Plate(
        "figure-1-fields", "Figure 1B: the field from a uniform start (top) and from a gradient.", figure
    )


def _curve_plate(in_time: dict[float, Pair], steady: dict[float, Pair]) -> Plate:
    figure, (uptake, profile) = curve_panels(2, stretch=1.2)
    for colour, epsilon in enumerate(_STARTS):
        label = rf"$\epsilon$ = {epsilon:g}"
        draw_both(
            uptake, _TIMES, in_time[epsilon].fem.J, in_time[epsilon].spectral.J, colour, label, 2 + colour
        )
        fem, spectral = (curves(steady[epsilon][method])["probes"][0] for method in METHODS)
        for side, name in ((_AXIS < 0, label), (_AXIS > 0, None)):
            draw_both(profile, _AXIS[side], fem[side], spectral[side], colour, name, 3)
    uptake.plot(
        _TIMES, spectral_ref.diffusion_uptake(_TIMES), ":", color=COLOURS[-1], label=r"$1 + 1/\sqrt{\pi t}$"
    )
    uptake.set(title="C. uptake", xscale="log", xlabel="$t$", ylabel="$J$")
    profile.axvspan(-1, 1, color="0.85")
    profile.set(
        title="D. steady field on the axis", xlabel=r"$z\,/\,a$", ylabel="$c$", xticks=range(-10, 11, 5)
    )
    uptake.legend()
    profile.legend()
    return Plate("figure-1-uptake", f"Figures 1C and 1D. The curves of J coincide. {BOTH_METHODS}", figure)
