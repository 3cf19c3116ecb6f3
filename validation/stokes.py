"""Both solvers' velocities and the paper's pressure: the Stokes equations, and the stress on the cell."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy.special import eval_legendre, roots_legendre

from femcilia import Case
from femcilia.model.flows.blake import Blake
from femcilia.plots.scene import draw_streamlines
from femcilia.solver.spectral import spectral_problem
from validation.drawing import SIGNED_MAP, draw_map, finish_row, picture_panels, spherical
from validation.pairs import METHODS, Method, claim
from validation.report import Check, Claim, Finding, Plate, Section, Table
from validation.setups import MODES, setup

_BLEND = {1: 0.8, 2: -1.0, 5: 0.5}
# With sixth-order differences, this step balances truncation against rounding in second derivatives.
_STEP = 2e-3
_STENCIL = ((1, 45 / 60), (2, -9 / 60), (3, 1 / 60))
_BOUND = 1e-7
_ANGLES = 24  # Gauss points in cos θ: exact for products of modes up to the 23rd
_RADII = (1.0, 1.3, 2.0, 5.0)

OfPoints = Callable[[NDArray], NDArray]


@dataclass(frozen=True)
class Mechanics:
    """In units of η, a and U. The residuals are the largest over spheres of several radii."""

    attachment_force: float
    power: float
    divergence: float
    momentum_residual: float


def pressure(flow: Blake, points: NDArray) -> NDArray:
    """p − p∞ = −Σ (4n − 2)/(n + 1) B_n P_n / r^(n+1). A swimmer's first mode has no pressure."""
    r = np.linalg.norm(points, axis=0)
    p = np.zeros(r.shape)
    for n, B in flow.modes.items():
        if n > 1 or not flow.swimming:
            p -= (4 * n - 2) / (n + 1) * B * eval_legendre(n, points[2] / r) / r ** (n + 1)
    return p


def mechanics(polar: Callable[[NDArray, NDArray], tuple[NDArray, NDArray]], p: OfPoints) -> Mechanics:
    """From (u_r, u_θ) and p alone, with σ = −p I + ∇u + ∇uᵀ by differences in x, y and z."""

    def u(points: NDArray) -> NDArray:
        x, y, z = points
        rho = np.hypot(x, y)
        r = np.hypot(rho, z)
        u_r, u_theta = polar(r, np.arctan2(rho, z))
        outward = (u_r * rho + u_theta * z) / r
        return np.array([outward * x / rho, outward * y / rho, (u_r * z - u_theta * rho) / r])

    def stress(points: NDArray) -> NDArray:
        shear = _gradient(u, points)
        return shear + shear.swapaxes(0, 1) - np.eye(3)[..., None] * p(points)

    mu, weights = roots_legendre(_ANGLES)
    normal, area = np.array([np.sqrt(1 - mu**2), 0 * mu, mu]), 2 * np.pi * weights
    traction = np.einsum("ijk,jk->ik", stress(normal), normal)
    fluid = np.hstack([radius * normal for radius in _RADII])
    return Mechanics(
        attachment_force=-float(traction[2] @ area),
        power=-float((u(normal) * traction).sum(axis=0) @ area) / (8 * np.pi),
        divergence=float(np.abs(np.trace(_gradient(u, fluid))).max()),
        momentum_residual=float(np.abs(np.trace(_gradient(stress, fluid))).max()),
    )


def _gradient(f: OfPoints, points: NDArray) -> NDArray:
    steps = _STEP * np.eye(3)[..., None]
    return (
        np.array([sum(w * (f(points + k * h) - f(points - k * h)) for k, w in _STENCIL) for h in steps])
        / _STEP
    )


def _blake(case: Case) -> Blake:
    velocity = case.flow.legs[0].velocity
    assert isinstance(velocity, Blake)
    return velocity


def _integrate(case: Case) -> dict[Method, Mechanics]:
    p = partial(pressure, _blake(case))
    return {
        "fem": mechanics(_blake(case), p),
        "spectral": mechanics(spectral_problem(case).flows[0].velocity, p),
    }


def run() -> Section:
    cases = {f"mode {mode}": setup(mode, 1) for mode in MODES}
    cases["blend"] = setup({"modes": _BLEND}, 1)
    cases["swimming blend"] = setup({"kind": "swimming", "modes": _BLEND}, 1)
    flows = {name: _blake(case) for name, case in cases.items()}
    found = {name: _integrate(case) for name, case in cases.items()}
    every = [(flows[name], each) for name in cases for each in found[name].values()]
    rows = [
        [name]
        + [
            f"{round(getattr(source, quantity), 8) + 0:.8f}"
            for quantity in ("attachment_force", "power")
            for source in (flows[name], *found[name].values())
        ]
        for name in cases
    ]
    header = [
        "flow",
        *(f"{what}, {how}" for what in ("force", "power") for how in ("stated", *METHODS.values())),
    ]
    return Section(
        title="The flow, the attachment force and the power",
        prose="Each solver has its own velocity field. With the paper's pressure, each is put into the "
        "Stokes equations by finite differences, and its stress is integrated over the cell. The tether "
        "balances ∮ σ·n dS, and the cilia do the work −∮ u·σ·n dS, with n pointing into the fluid.",
        figures=[_plate([cases[f"mode {mode}"] for mode in MODES])],
        tables=[
            Table(
                "The force in units of ηaU and the power in units of 8πηaU², as femcilia states them and "
                f"from the stress. The blend has B_n = {_BLEND}.",
                header,
                rows,
            )
        ],
        claims=_claims({name: (flows[name], found[name]) for name in cases if not flows[name].swimming}),
        checks=[
            Check("largest |∇·u|", max(each.divergence for _, each in every), _BOUND),
            Check("largest |∇·σ|", max(each.momentum_residual for _, each in every), _BOUND),
            Check(
                "stated against integrated force",
                max(abs(flow.attachment_force - each.attachment_force) for flow, each in every),
                _BOUND,
            ),
            Check(
                "stated against integrated power",
                max(abs(flow.power - each.power) for flow, each in every),
                _BOUND,
            ),
        ],
    )


def _claims(sessile: dict[str, tuple[Blake, dict[Method, Mechanics]]]) -> list[Claim]:
    def force(method: Method) -> Finding:
        miss = max(
            abs(found[method].attachment_force + 4 * np.pi * flow.modes.get(1, 0))
            for flow, found in sessile.values()
        )
        return Finding(f"off by {miss:.0e}", miss <= _BOUND)

    def power(method: Method) -> Finding:
        miss = max(
            abs(found[method].power - sum(2 * B**2 / (n * (n + 1)) for n, B in flow.modes.items()))
            for flow, found in sessile.values()
        )
        return Finding(f"off by {miss:.0e}", miss <= _BOUND)

    criterion = f"the integrated stress is within {_BOUND:g}, for modes 1 to 4 and a blend"
    return [
        claim("Only mode 1 needs a tether", "F = −4πηa B_1", criterion, force),
        claim("The power is a sum over modes", "16πηa Σ B_n² / n(n+1)", criterion, power),
    ]


def _plate(cases: list[Case]) -> Plate:
    figure, (speeds, pressures) = picture_panels(len(cases), 2)
    for mode, case, above, below in zip(MODES, cases, speeds, pressures, strict=True):
        flow = _blake(case)

        _, view = draw_map(
            above, case, lambda *x, u=flow: np.hypot(*u(*spherical(*x))), 3, cmap="Blues", vmin=0, vmax=1
        )
        draw_streamlines(above, view, flow, "black")
        draw_map(
            below,
            case,
            lambda *x, flow=flow: pressure(flow, np.array(x)),
            3,
            cmap=SIGNED_MAP,
            vmin=-2,
            vmax=2,
        )
        above.set_title(f"mode {mode}")
    finish_row(speeds, r"$|\mathbf{u}|\,/\,U$", "max")
    finish_row(pressures, r"$(p - p_\infty)\,a\,/\,\eta U$", "both")
    return Plate(
        "flow", "Figure 2A: streamlines and speed (top), with the pressure (bottom), at unit power.", figure
    )
