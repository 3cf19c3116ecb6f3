"""How a flow mode n couples the Legendre modes m and k of the concentration.

    E_mnk = (2k+1)/2 ∫ P_n P_m P_k dμ,      F_mnk = (2k+1)/2n(n+1) ∫ (1 − μ²) P_n′ P_m′ P_k dμ

so that mode k of u·∇c is Σ_n Σ_m (f_n E_mnk C_m′ − g_n F_mnk C_m / r).
"""

import numpy as np
from numpy.typing import NDArray

from spectral_ref.flows import Flow


def coupling(n: int, modes: int) -> tuple[NDArray, NDArray]:
    """E and F of flow mode n as matrices [k, m], by Adams's formula. They vanish for |k − m| > n."""
    k, m = np.ogrid[:modes, :modes]
    half, odd = np.divmod(k + m + n, 2)
    allowed = (odd == 0) & (abs(k - m) <= n) & (n <= k + m)
    j = np.arange(1, modes + n + 1)
    a = np.append(1.0, np.cumprod((2 * j - 1) / (2 * j)))
    triple = a[abs(half - k)] * a[abs(half - m)] * a[abs(half - n)] / (a[half] * (2 * half + 1))
    E = np.where(allowed, (2 * k + 1) * triple, 0.0)
    # 2 ∇P_n·∇P_m = ∇²(P_n P_m) − P_n ∇²P_m − P_m ∇²P_n on the sphere.
    return E, E * (n * (n + 1) + m * (m + 1) - k * (k + 1)) / (2 * n * (n + 1))


def axial_velocity(flow: Flow, r: NDArray, modes: int) -> NDArray:
    """The Legendre modes of u_z = u·∇(r P_1), which drives the response to a gradient: (*r.shape, modes)."""
    u_z = np.zeros((*r.shape, modes))
    for n in flow.modes:
        f, g = flow.profiles(n, r[..., None])
        E, F = coupling(n, modes)
        u_z += f * E[:, 1] - g * F[:, 1]
    return u_z
