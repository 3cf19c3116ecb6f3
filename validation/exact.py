"""Both methods, and the paper's own scheme, against the closed forms for still water."""

from itertools import product

import numpy as np
from numpy.typing import NDArray

import spectral_ref
from femcilia import Case
from femcilia.solver.spectral import spectral_problem
from validation.drawing import spherical
from validation.pairs import METHODS, SMOOTH_BOUND, Pair, error_of, solve_pairs
from validation.report import Check, Section, Table
from validation.setups import SLOPE, setup

_TIMES = np.geomspace(1e-3, 1e4, 15)
_PROBES = [[0, 0, 1.05], [1, 1, 1], [0, 0, -2.5], [4, 0, 3]]
# Twice the points and a quarter of the step: second order in r and first in t then both gain a factor of 4.
_PAPER_STEPS = ((50, 1.6e-2), (100, 4e-3), (200, 1e-3), (400, 2.5e-4))


def still_water(peclet: float, times: NDArray | None, damkohler: float | None = None) -> Case:
    surface = {} if damkohler is None else {"damkohler": damkohler}
    return setup(None, peclet, SLOPE, times, surface=surface, output={"probes": _PROBES})


def closed_form(case: Case) -> dict[str, NDArray]:
    """The exact curves of a case from `still_water`."""
    t = np.array([np.inf]) if case.times is None else case.times
    peclet, damkohler = case.peclet, case.surface.damkohler
    J = spectral_ref.diffusion_uptake(t, peclet=peclet, damkohler=damkohler)
    r, theta = spherical(*case.probes.T)
    c = spectral_ref.diffusion_field(
        r, theta, t[:, None], peclet=peclet, gradient=case.background.gradient, damkohler=damkohler
    )
    exact = {"J": J, "J_h": J, "J_tilde": np.zeros(len(t)), "probes": c}
    if case.times is not None:
        exact["Q"] = spectral_ref.diffusion_cumulative_uptake(t, peclet=peclet, damkohler=damkohler)
    return exact


def closed_form_checks(pairs: list[Pair]) -> list[Check]:
    return [
        Check(
            f"{name} against the closed forms, worst of {len(pairs)}",
            max(error_of(pair[method], closed_form(pair.case)) for pair in pairs),
            SMOOTH_BOUND,
        )
        for method, name in METHODS.items()
    ]


def run() -> Section:
    cases = {
        (when, peclet, damkohler): still_water(peclet, times, damkohler)
        for (when, peclet, times), damkohler in product(
            (("steady", 1, None), ("0.001 to 10⁴", 1, _TIMES), ("0.001 to 10⁴", 100, _TIMES)), (None, 0.5, 5)
        )
    }
    pairs = solve_pairs(cases)
    rows = [
        [when, peclet, damkohler or "∞"]
        + [x for m in METHODS for x in (error_of(pair[m], closed_form(pair.case)), pair[m].error)]
        for (when, peclet, damkohler), pair in pairs.items()
    ]
    header = ["t", "Pe", "Da", "FEM error", "its estimate", "spectral error", "its estimate"]
    table, order = _paper_scheme()
    return Section(
        title="Closed forms",
        prose="Without flow, c and J are known exactly for a linear background, on a perfect absorber and "
        "on one with ∂c/∂r = Da·c. An error here is the worst over J, Q, J_h, J_tilde and c at four "
        "points, in the measure of the tolerance. The estimate of the finite elements covers the uptake "
        "alone.",
        tables=[Table("Errors against the closed forms.", header, rows), table],
        checks=[*closed_form_checks(list(pairs.values())), order],
    )


def _paper_scheme() -> tuple[Table, Check]:
    case = still_water(1, np.array([0.5, 1, 2]))
    problem, exact = spectral_problem(case), closed_form(case)["J"]
    schemes = (spectral_ref.PaperScheme(modes=2, points=n, step=step) for n, step in _PAPER_STEPS)
    errors = np.array([np.abs(scheme.solve(problem).J / exact - 1).max() for scheme in schemes])
    orders = np.log2(errors[:-1] / errors[1:])
    rows = [[*setting, *found] for setting, *found in zip(_PAPER_STEPS, errors, ["", *orders], strict=True)]
    caption = "The paper's scheme (central differences, backward Euler) at t = 0.5, 1 and 2."
    table = Table(caption, ["radial points", "time step", "error of J", "observed order"], rows)
    return table, Check("the paper's scheme: distance of its last order from 2", abs(orders[-1] - 2), 0.1)
