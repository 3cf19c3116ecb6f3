"""The steady field round a sphere that absorbs only on a cap, in still fluid, without any mesh.

The deficit 1 − c = Σ a_n P_n(cos θ) / r^(n+1) is 1 on the cap and has no flux off it. The second condition
holds for (n + 1) a_n = (n + ½) H_n, where H_n = ∫ h(t) cos (n + ½)t dt over the cap's angles, for any h.
By Mehler's integral for P_n the first then reads

    (π/2) h(t) − Σ H_n cos (n + ½)t / 2(n + 1) = cos ½t,

which Galerkin's method solves with even Legendre polynomials in t / angle.
"""

import numpy as np
from scipy.special import spherical_jn

# With four times as many terms and twice as many polynomials, a_0 changes by less than 4e-9 of itself.
TERMS, POLYNOMIALS = 5000, 12


def deficit_series(degrees):
    """The a_n of a cap of this half-angle. The uptake J is a_0."""
    angle = np.radians(degrees)
    n, k = np.arange(TERMS), np.arange(POLYNOMIALS)
    transforms = angle * (-1.0) ** k * spherical_jn(2 * k, (n[:, None] + 0.5) * angle)
    norms = angle / (4 * k + 1)
    matrix = np.diag(np.pi / 2 * norms) - (transforms.T / (2 * (n + 1))) @ transforms
    h = np.linalg.solve(matrix, transforms[0])
    return (n + 0.5) / (n + 1) * (transforms @ h)
