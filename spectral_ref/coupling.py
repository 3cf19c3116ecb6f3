"""How a flow mode n couples the Legendre modes m and k of the concentration.

    E_mnk = (2k+1)/2 ∫ P_n P_m P_k dμ,      F_mnk = (2k+1)/2n(n+1) ∫ (1 − μ²) P_n′ P_m′ P_k dμ

so that mode k of u·∇c is Σ_n Σ_m (f_n E_mnk C_m′ − g_n F_mnk C_m / r).
"""

import numpy as np
from numpy.typing import NDArray

from spectral_ref.flows import Flow
from spectral_ref.legendre import legendre
from spectral_ref.quadrature import gauss


def coupling(n: int, modes: int, order: int = 0) -> tuple[NDArray, NDArray]:
    """E and F of flow mode n as matrices [k, m], from k = `order` on. They vanish for |k − m| > n.

    Adams's formula gives those of the azimuthal mean, and a Gauss rule those of the associated functions.
    """
    k, m = np.ogrid[order:modes, order:modes]
    half, odd = np.divmod(k + m + n, 2)
    allowed = (odd == 0) & (abs(k - m) <= n) & (n <= k + m)
    if order:
        mu, weights = gauss(-1.0, 1.0, modes + n)
        N, P = legendre(np.arccos(mu), modes, order), legendre(np.arccos(mu), n + 1)[:, n]
        triple = (N.T * weights * P / 2) @ N
    else:
        j = np.arange(1, modes + n + 1)
        a = np.append(1.0, np.cumprod((2 * j - 1) / (2 * j)))
        triple = a[abs(half - k)] * a[abs(half - m)] * a[abs(half - n)] / (a[half] * (2 * half + 1))
    E = np.where(allowed, (2 * k + 1) * triple, 0.0)
    # 2 ∇P_n·∇P_m = ∇²(P_n P_m) − P_n ∇²P_m − P_m ∇²P_n on the sphere.
    return E, E * (n * (n + 1) + m * (m + 1) - k * (k + 1)) / (2 * n * (n + 1))


def background_advection(flow: Flow, r: NDArray, modes: int, order: int = 0) -> NDArray:
    """The modes of u·∇z for order 0, and of u·∇ρ for order 1, which drive the response to a gradient."""
    rate = np.zeros((*r.shape, modes - order))
    for n in flow.modes if order < 2 else ():
        f, g = flow.profiles(n, r[..., None])
        E, F = coupling(n, modes, order)
        # z = r N_1^0 and ρ = √2 r N_1^1.
        rate += np.sqrt(1 + order) * (f * E[:, 1 - order] - g * F[:, 1 - order])
    return rate
