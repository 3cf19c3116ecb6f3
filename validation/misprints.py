"""The misprints and gaps in the paper, each with the computation that shows it."""

import math

import numpy as np
from numpy.typing import NDArray

import spectral_ref
from validation.pairs import SMOOTH_BOUND, agreement_checks, solve_pairs
from validation.patches import COMPARED_MODES, PATCH_TIMES, leaders
from validation.report import Check, Section, Table
from validation.scaling import PUBLISHED_EXPONENT, PUBLISHED_FACTOR
from validation.setups import PECLET, in_empty_water, setup

_BLOBS = ((2.5, 1.0), (3.0, 0.5), (3.0, 1.0), (4.0, 1.0))  # z and radius
_FAR_END = 100 * 200  # t Pe at the end of the paper's fit
# Second differences with this step are good to about six digits.
_STEP, _DIFFERENCES_BOUND = 1e-3, 1e-4


def separation_constant(k: int, r: float = 2.0, t: float = 1.0) -> float:
    """The λ with which mode k (0 or 1) of the exact field meets ∂C/∂t = C″ + 2C′/r − λC/r²."""

    def mode(r: NDArray | float, t: NDArray | float) -> NDArray:
        return spectral_ref.diffusion_field(r, 0.0, t, level=1 - k, gradient=k)

    around = _STEP * np.array([-1.0, 0.0, 1.0])
    (inner, C, outer), (before, _, after) = mode(r + around, t), mode(r, t + around)
    radial = (inner - 2 * C + outer) / _STEP**2 + (outer - inner) / (_STEP * r)
    return float(r**2 * (radial - (after - before) / (2 * _STEP)) / C)


def run() -> Section:
    still = solve_pairs({peclet: setup(None, peclet, times=[1]) for peclet in (1, PECLET)})
    blobs = solve_pairs(
        {
            (z, radius, mode): setup(mode, PECLET, in_empty_water("ball", (0, 0, z), radius), PATCH_TIMES)
            for z, radius in _BLOBS
            for mode in COMPARED_MODES
        }
    )
    J, constants = still[1].fem.J[0], [separation_constant(k) for k in (0, 1)]
    corrected, printed = (1 + 1 / math.sqrt(factor * math.pi) for factor in (1, 4))
    fit, law = (PUBLISHED_FACTOR * _FAR_END**exponent for exponent in (PUBLISHED_EXPONENT, 0.5))
    rows = [
        [
            "Dimensionless uptake without flow is printed as 1 + 1/√(4πt).",
            "1 + 1/√(πt)",
            f"The computed J(1) is {J:.6f}. The corrected formula gives {corrected:.6f}, the printed one "
            f"{printed:.6f}.",
        ],
        [
            "The dimensional field and uptake without flow have √(4t) and √(πt).",
            "√(4Dt) and √(πDt)",
            "Without D they are not lengths.",
        ],
        [
            "The projected diffusion equation in appendix B has n(n+1) in the equation of mode k.",
            "k(k+1)",
            f"Modes 0 and 1 of the exact field need {abs(constants[0]):.4f} and {constants[1]:.4f} there.",
        ],
        [
            f"The fit {PUBLISHED_FACTOR} (t Pe)^{PUBLISHED_EXPONENT} is simplified to {PUBLISHED_FACTOR} "
            "√(t Pe).",
            "the square root",
            f"At t = 200 and Pe = 100 the first gives {fit:.0f}, and the second {law:.0f}.",
        ],
        [
            "The depleted patch 1 − R_b/d is negative inside the blob, and infinite at its centre.",
            "0 inside the blob",
            "Taken as printed, the blob would hold a negative amount, −2πR_b³/3.",
        ],
        [
            "Time is in a²/D in the section on diffusion and in a/U after it, with the same symbol.",
            "a/U; Pe = 1 makes it a²/D",
            f"Without flow and at Pe = {PECLET:g}, J(1) is {J:.3f} in the first unit and "
            f"{still[PECLET].fem.J[0]:.3f} in the second.",
        ],
        [
            "The rich blob of figure 5 has no stated size or place.",
            "radius 1 at z = 3",
            "The time at which the lead changes depends on both: see the next table.",
        ],
    ]
    placed = [
        [z, radius, leaders({mode: blobs[z, radius, mode].fem for mode in COMPARED_MODES})[1]]
        for z, radius in _BLOBS
    ]
    return Section(
        title="Misprints in the paper",
        prose="Anyone who checks a code against the paper's formulas will meet these.",
        tables=[
            Table("Misprints and gaps.", ["in the paper", "femcilia takes", "evidence"], rows),
            Table("The better mode for other rich blobs, up to t = 50.", ["z", "radius", "larger J"], placed),
        ],
        checks=[
            *agreement_checks([*still.values(), *blobs.values()]),
            Check("J(1) against 1 + 1/√π", abs(J / corrected - 1), SMOOTH_BOUND),
            Check(
                "the constants that modes 0 and 1 need, against k(k+1)",
                max(abs(constant - k * (k + 1)) for k, constant in enumerate(constants)),
                _DIFFERENCES_BOUND,
            ),
        ],
    )
