"""femcilia and its peers on the same cases, each over its range of settings."""

import contextlib
import tempfile
from collections.abc import Mapping
from functools import partial
from importlib.util import find_spec

import numpy as np
from numpy.typing import NDArray

from femcilia import Case, solve
from femcilia.solver.spectral import spectral_problem
from spectral_ref import PaperScheme
from validation.benchmark.timing import Run, solve_afresh, timed, worst_error

GRADIENT = Case.from_example("gradient-pe100")
SINKING = Case.from_dict({"peclet": 100, "flow": {"kind": "sinking"}})
TOLERANCES = (1e-2, 1e-3, 1e-4, 1e-5, 1e-6, 1e-7)
_EXACT = 1e-9

# The cheapest found for errors of 1e-2, 1e-3 and 1e-4, by balancing the errors of modes, points and steps.
# The step grows with time, which the paper does not ask for and which saves it most of its steps.
_PAPER_SCHEMES = [
    PaperScheme(
        modes=modes, points=points, step=0.03 * share, relative_step=share, outer_radius=24, stretch=0.02
    )
    for modes, points, share in [(13, 100, 6e-2), (17, 315, 6.1e-3), (23, 1010, 6.1e-4)]
]

Curves = Mapping[str, NDArray]


def exact_uptake(case: Case) -> Curves:
    """What every solver in the race gives, from the spectral solver."""
    result = solve(case, "spectral", _EXACT, fields=False)
    return {name: getattr(result, name) for name in (("J",) if case.times is None else ("J_h", "J_tilde"))}


def femcilia_runs(case: Case, exact: Curves) -> list[Run]:
    runs = []
    for tolerance in TOLERANCES:
        seconds, result = timed(partial(solve_afresh, case, tolerance))
        runs.append(
            Run("femcilia", f"tolerance {tolerance:g}", seconds, worst_error(case, vars(result), exact))
        )
    return runs


def paper_runs(exact: Curves) -> list[Run]:
    runs = []
    for scheme in _PAPER_SCHEMES:
        seconds, solution = timed(partial(scheme.solve, spectral_problem(GRADIENT)))
        setting = f"{scheme.modes} modes, {scheme.points} points, Δt/t ≤ {scheme.relative_step:g}"
        runs.append(Run("the paper's scheme", setting, seconds, worst_error(GRADIENT, vars(solution), exact)))
    return runs


def ngsolve_runs(exact: Curves) -> list[Run]:
    if not find_spec("ngsolve"):
        return []
    from validation.benchmark.ngsolve_peer import SETTINGS, gradient_uptake

    runs = []
    for setting in SETTINGS:
        seconds, curves = timed(
            partial(gradient_uptake, GRADIENT.peclet, np.asarray(GRADIENT.times), setting)
        )
        runs.append(Run("NGSolve", str(setting), seconds, worst_error(GRADIENT, curves, exact)))
    return runs


def pypesh_runs(exact: Curves) -> list[Run]:
    """pypesh has one fixed mesh for this Péclet number. Making it is left out of its time."""
    if not find_spec("pypesh"):
        return []
    # It caches its mesh, 10 MB, in the working directory.
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        from pypesh.fem import sherwood_fem

        work = partial(sherwood_fem, SINKING.peclet, 1.0)
        work()
        seconds, sherwood = timed(work)
    return [Run("pypesh", "its own mesh", seconds, worst_error(SINKING, {"J": np.array([sherwood])}, exact))]
