"""Uptake that saturates: a closed form, its two limits, a turned patch, and both methods."""

import numpy as np
from scipy.optimize import brentq

from femcilia import Case
from validation.pairs import SHARP_BOUND, SMOOTH_BOUND, Method, curves, error_of, solve_uptake
from validation.report import Check, Section
from validation.setups import in_empty_water, setup
from validation.tables import Laws, compared, judged

_TIMES = (0.5, 2, 8)
_SINKING = {"kind": "sinking"}
_SLOPE = {"background": {"gradient": 0.1}}
_EMPTY = {"background": {"level": 0}}
_SATURATING = {"damkohler": 10, "saturation": 0.3}
_RICH = {"shape": "gaussian", "center": [0, 0, 3], "radius": 0.6, "amplitude": 10}
# The corners of the promised range, its middle, and a cell on the brink of starving.
_STILL_LAWS = ((0.1, 1e-3), (0.1, 1e3), (1e4, 1e-3), (1e4, 1e3), (5, 0.3), (1e3, 1e-3))
# The solves that a law takes as exact are this much better than the bound.
_REFERENCE_TOLERANCE = SMOOTH_BOUND / 10
_TURNS = (50, 90)  # of a patch from the axis, in degrees


def _still_error(method: Method, damkohler: float, saturation: float) -> float:
    c = brentq(lambda c: 1 - c - damkohler * c / (1 + c / saturation), 0, 1, xtol=1e-16)
    case = setup(None, 1, surface={"damkohler": damkohler, "saturation": saturation})
    exact = {"J": np.array([1 - c]), "surface_concentration": np.array([c])}
    return error_of(solve_uptake(case, method), exact)


def _still_sphere(method: Method) -> float:
    return max(_still_error(method, *numbers) for numbers in _STILL_LAWS)


def _dilute(method: Method) -> float:
    linear = setup(1, 10, _SLOPE, _TIMES, surface={"damkohler": 3})
    saturating = linear.with_settings({"surface.saturation": 1e9})
    exact = curves(solve_uptake(linear, method, _REFERENCE_TOLERANCE))
    return error_of(solve_uptake(saturating, method), exact)


def _swamped(method: Method) -> float:
    given_flux = setup(1, 10, surface={"release": -1})
    saturating = given_flux.replace(surface={"max_uptake": 1, "saturation": 1e-7})
    exact = curves(solve_uptake(given_flux, method, _REFERENCE_TOLERANCE))
    return error_of(solve_uptake(saturating, method), exact)


LAWS: Laws = {
    "still, steady: 1 − c = Da·c / (1 + c/K) on the cell, over the range of Da and K": _still_sphere,
    "K → ∞ is the linear law": _dilute,
    "K → 0 is a given flux of max_uptake": _swamped,
}


def _still_patch(turn: float) -> Case:
    center = [2 * np.sin(np.radians(turn)), 0, 2 * np.cos(np.radians(turn))]
    return setup(None, 5, _EMPTY, _TIMES, surface=_SATURATING, patch=[_RICH | {"center": center}])


def turned_patch_error() -> float:
    """Off the axis, the finite elements couple the harmonics. On it, the spectral method has none."""
    on_axis = curves(solve_uptake(_still_patch(0), "spectral"))
    return max(error_of(solve_uptake(_still_patch(turn), "fem", SHARP_BOUND), on_axis) for turn in _TURNS)


def _wholly_active() -> dict[str, Case]:
    schedule = {"schedule": [{"mode": 1, "until": 1}, {"mode": 2}]}
    probes = {"probes": [[1, 1.2, 1], [0, 0, -1.5]]}
    return {
        "steady, with probes and the enhancement": setup(
            1, 100, surface=_SATURATING, output=probes | {"enhancement": True}
        ),
        "steady, sinking, saturated in front and starved behind": setup(
            _SINKING, 1000, surface={"max_uptake": 6, "saturation": 0.01}
        ),
        "steady, Da = 1e4 and K = 1e-3": setup(2, 200, surface={"damkohler": 1e4, "saturation": 1e-3}),
        "steady, a source, a release and decay": setup(
            1, 5, _EMPTY, surface=_SATURATING | {"release": 0.5}, source=[_RICH], reaction={"decay": 0.3}
        ),
        "steady, aspect 2": setup(1, 20, cell={"aspect": 2}, surface={"max_uptake": 3, "saturation": 0.2}),
        "a gradient and decay within radius 4": setup(
            1, 10, _SLOPE, _TIMES, surface=_SATURATING, reaction={"decay": 0.3}, domain={"radius": 4}
        ),
        "a cell that starves as it depletes its fluid": setup(
            _SINKING, 10, None, _TIMES, surface={"max_uptake": 3, "saturation": 0.02}
        ),
        "a rich Gaussian and a schedule, with probes": setup(
            schedule, 10, _EMPTY, _TIMES, surface=_SATURATING, patch=[_RICH], output=probes
        ),
        "a sharp ball": setup(1, 30, in_empty_water("ball", (0, 0, 2.5), 1), _TIMES, surface=_SATURATING),
    }


def _partly_active() -> dict[str, Case]:
    return {"steady, a cap of 90°": setup(1, 5, surface={"damkohler": 2, "saturation": 0.3, "cap": 90})}


def run() -> Section:
    law_table, law_checks = judged(LAWS)
    agreement_table, agreement_checks = compared(_wholly_active(), _partly_active())
    turned = Check("a patch in still fluid, turned off the axis: error", turned_patch_error(), SHARP_BOUND)
    return Section(
        title="Uptake that saturates",
        prose="Errors and differences are in the measure of the tolerance. The spectral method solves only "
        "what is symmetric about the axis. In still fluid a patch gives the same uptake wherever it is "
        "turned about the cell, so that also checks how the finite elements couple the harmonics.",
        tables=[law_table, agreement_table],
        checks=[*law_checks, turned, *agreement_checks],
    )
