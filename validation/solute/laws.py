"""Closed forms for a still sphere, and laws that hold in any flow."""

import numpy as np
from numpy.typing import NDArray
from scipy.special import erfcx

from femcilia import Case, Result
from validation.fits import power_law
from validation.pairs import METHODS, SMOOTH_BOUND, Method, error_of, solve_pairs, solve_uptake
from validation.report import Check, Table
from validation.setups import setup
from validation.tables import Laws

_PECLET, _DECAY, _LEVEL = 8.0, 0.3, 0.25
_TIMES = np.array([0.5, 2, 8])
_PROBES = np.array([[0, 0, 1.1], [1, 1, 1], [0, 0, -3]])
_BLOB = {"shape": "gaussian", "center": [0.5, 0, 2], "radius": 0.6}
_EMPTY = {"background": {"level": 0}}
_SWIMMER = {"kind": "swimming", "modes": {"1": 1.0, "2": -0.5}}
# The solves that a law takes as exact are this much better than the bound.
_REFERENCE_TOLERANCE = SMOOTH_BOUND / 10

_WAKE_PECLET, _WAKE_TOLERANCE = 2.0, 1e-4
_WAKE_DISTANCES = (30, 100, 300)
# Stokes's flow differs from the stream by 1/r, which adds up along the wake to an error of ln r / r. Over a
# factor of 10 in r that falls with this exponent or more.
_LEAST_WAKE_EXPONENT = 0.7


def _still_with_decay(method: Method, **surface: float) -> Result:
    case = setup(
        None,
        _PECLET,
        {"background": {"level": _LEVEL}},
        surface=surface,
        reaction={"decay": _DECAY},
        output={"probes": _PROBES.tolist()},
    )
    return solve_uptake(case, method)


def _screened(on_cell: float) -> NDArray:
    """c at the probes, if it exceeds the level by this on the cell: exp(−k(r − 1)) / r."""
    r, k = np.linalg.norm(_PROBES, axis=1), np.sqrt(_DECAY * _PECLET)
    return _LEVEL + on_cell * np.exp(-k * (r - 1))[None] / r


def _value_with_decay(method: Method) -> float:
    value, k = 2.0, np.sqrt(_DECAY * _PECLET)
    exact = {"J": np.array([(_LEVEL - value) * (1 + k)]), "probes": _screened(value - _LEVEL)}
    return error_of(_still_with_decay(method, value=value), exact)


def _release_with_decay(method: Method) -> float:
    release, k = 1.5, np.sqrt(_DECAY * _PECLET)
    on_cell = release / (1 + k)
    exact = {
        "J": np.array([-release]),
        "surface_concentration": np.array([_LEVEL + on_cell]),
        "probes": _screened(on_cell),
    }
    return error_of(_still_with_decay(method, release=release), exact)


def _release_in_time(method: Method) -> float:
    times = np.geomspace(1e-2, 1e3, 6)
    case = setup(None, _PECLET, _EMPTY, times, surface={"release": 1})
    exact = {"Q": -times, "surface_concentration": 1 - erfcx(np.sqrt(times / _PECLET))}
    return error_of(solve_uptake(case, method), exact)


def _inert_patch(method: Method) -> Result:
    case = setup(_SWIMMER, _PECLET, _EMPTY, _TIMES, patch=[_BLOB])
    return solve_uptake(case, method, _REFERENCE_TOLERANCE)


def _decaying_patch(method: Method) -> float:
    inert = _inert_patch(method)
    decaying = solve_uptake(inert.case.replace(reaction={"decay": _DECAY}), method)
    return error_of(decaying, {"J": inert.J * np.exp(-_DECAY * _TIMES)})


def _source_as_patch(method: Method) -> float:
    of_patch = _inert_patch(method)
    assert of_patch.Q is not None
    of_source = solve_uptake(setup(_SWIMMER, _PECLET, _EMPTY, _TIMES, source=[_BLOB]), method)
    return error_of(of_source, {"J": of_patch.Q})


def _complement(method: Method) -> float:
    case = setup(_SWIMMER, _PECLET, output={"probes": _PROBES.tolist()})
    absorbing = solve_uptake(case, method, _REFERENCE_TOLERANCE)
    assert absorbing.probes is not None
    releasing = solve_uptake(case.with_settings({"surface.value": 1, "background.level": 0}), method)
    return error_of(releasing, {"J": -absorbing.J, "probes": 1 - absorbing.probes})


LAWS: Laws = {
    "still, a value: J = (level − value)(1 + k), with k = √(decay·Pe)": _value_with_decay,
    "still, a release q: c − level = q·exp(−k(r − 1)) / (1 + k)r": _release_with_decay,
    "still, a release of 1 from t = 0: c on the cell is 1 − exp(τ) erfc(√τ), τ = t/Pe": _release_in_time,
    "decay multiplies a patch's J by exp(−decay·t)": _decaying_patch,
    "a source's J is the Q of a patch of its shape": _source_as_patch,
    "a cell at 1 in fluid at 0 has 1 − c of the absorbing cell": _complement,
}


def _wake_case(distance: float) -> Case:
    """With probes on the axis, and where the wake has fallen by 1/e."""
    half_width = float(np.sqrt(4 * distance / _WAKE_PECLET))
    probes = [[0, 0, -distance], [half_width, 0, -distance]]
    return setup({"kind": "sinking"}, _WAKE_PECLET, _EMPTY, surface={"value": 1}, output={"probes": probes})


def _off_asymptote(result: Result) -> float:
    """The largest difference from (−J/r) exp(−Pe ρ²/4r), over the value on the axis."""
    assert result.probes is not None
    rho, r = result.case.probes[:, 0], np.linalg.norm(result.case.probes, axis=1)
    asymptote = -result.J / r * np.exp(-_WAKE_PECLET * rho**2 / (4 * r))
    return float(np.abs(result.probes[0] - asymptote).max() / asymptote.max())


def far_wake() -> tuple[Table, list[Check]]:
    pairs = solve_pairs({distance: _wake_case(distance) for distance in _WAKE_DISTANCES}, _WAKE_TOLERANCE)
    gaps = {method: [_off_asymptote(pair[method]) for pair in pairs.values()] for method in METHODS}
    table = Table(
        f"Behind a sinking cell at Pe = {_WAKE_PECLET:g}: the relative distance of c from the asymptote "
        "(−J/r) exp(−Pe ρ²/4r).",
        ["r", *METHODS.values()],
        list(zip(_WAKE_DISTANCES, *gaps.values(), strict=True)),
    )
    checks = [
        Check(
            f"{name}: the power of r by which the far wake nears its asymptote",
            -power_law(_WAKE_DISTANCES, gaps[method]).exponent,
            _LEAST_WAKE_EXPONENT,
            at_least=True,
        )
        for method, name in METHODS.items()
    ]
    return table, checks
