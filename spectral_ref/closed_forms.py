"""Exact solutions without flow, from c = level + gradient·z, and the limits of steady uptake in a flow."""

import math
from typing import Literal, get_args

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import erfc, erfcx, wofz

Cell = Literal["sessile", "swimming", "sinking"]

# Roots closer than this are set this far apart: their divided difference then errs by about its square.
_DOUBLE_ROOT = 1e-5


def diffusion_uptake(t: ArrayLike, *, peclet: float = 1.0, damkohler: float | None = None) -> NDArray:
    """J(t) from c = 1, which is 1 + √(Pe/πt) on a perfect absorber. A gradient adds nothing.

    Parameters
    ----------
    t : array_like
        Times above 0, in a/U.
    peclet : float
        Pe = aU/D.
    damkohler : float, optional
        Da in ∂c/∂r = Da·c on the cell. By default c = 0 there.

    Returns
    -------
    ndarray
        J at those times.
    """
    root = np.sqrt(np.divide(t, peclet))
    if damkohler is None:
        return 1 + 1 / (math.sqrt(math.pi) * root)
    return damkohler / (1 + damkohler) * (1 + damkohler * erfcx((1 + damkohler) * root))


def diffusion_cumulative_uptake(
    t: ArrayLike, *, peclet: float = 1.0, damkohler: float | None = None
) -> NDArray:
    """Q(t) from c = 1, which is t + 2√(Pe t/π) on a perfect absorber.

    Parameters
    ----------
    t : array_like
        Times from 0 on, in a/U.
    peclet : float
        Pe = aU/D.
    damkohler : float, optional
        Da in ∂c/∂r = Da·c on the cell. By default c = 0 there.

    Returns
    -------
    ndarray
        Q at those times.
    """
    time = np.divide(t, peclet)
    early = 2 * np.sqrt(time / math.pi)
    if damkohler is None:
        return peclet * (time + early)
    h = 1 + damkohler
    return peclet * damkohler / h * (time + damkohler / h * (early + (erfcx(h * np.sqrt(time)) - 1) / h))


def diffusion_field(
    r: ArrayLike,
    theta: ArrayLike,
    t: ArrayLike,
    *,
    peclet: float = 1.0,
    level: float = 1.0,
    gradient: float = 0.0,
    damkohler: float | None = None,
) -> NDArray:
    """c(r, θ, t) without flow, from c = level + gradient·z.

    With q² the Laplace variable, the disturbance's two modes are rational in q times exp(−q(r − 1)).

    Parameters
    ----------
    r, theta : array_like
        Radii from 1, and polar angles in radians.
    t : array_like
        Times above 0, in a/U; inf gives the steady state. They broadcast against r and θ.
    peclet : float
        Pe = aU/D.
    level, gradient : float
        The background's value at the origin, and its slope along z.
    damkohler : float, optional
        Da in ∂c/∂r = Da·c on the cell. By default c = 0 there.

    Returns
    -------
    ndarray
        c at those points and times.
    """
    r = np.asarray(r, float)
    root = np.sqrt(np.minimum(np.divide(t, peclet), np.finfo(float).max))
    eta = (r - 1) / (2 * root)

    def pole(h: complex) -> NDArray:
        """The inverse transform of exp(−q(r − 1)) / q²(q + h)."""
        return (erfc(eta) - np.exp(-(eta**2)) * wofz(1j * (eta + h * root))) / h

    if damkohler is None:
        monopole, dipole = erfc(eta), r * erfc(eta) - (r - 1) * pole(1)
    else:
        # The dipole has (Da − 1)(qr + 1) / (q² + (2 + Da)(q + 1)), whose poles are complex for Da < 2.
        middle, square = 1 + damkohler / 2, damkohler**2 / 4 - 1
        half_gap = np.emath.sqrt(square) if abs(square) > _DOUBLE_ROOT**2 else _DOUBLE_ROOT
        high = middle + half_gap
        low = (2 + damkohler) / high if square > 1 else middle - half_gap
        monopole = damkohler * pole(1 + damkohler)
        dipole = (damkohler - 1) * ((1 - low * r) * pole(low) - (1 - high * r) * pole(high)) / (high - low)
    return np.real(level * (1 - monopole / r) + gradient * np.cos(theta) * (r - dipole / r**2))


def small_peclet_uptake(cell: Cell, peclet: ArrayLike) -> NDArray:
    """Steady J as Pe → 0, for mode 1 with B_1 = 1 or for the sinking sphere.

    Parameters
    ----------
    cell : {"sessile", "swimming", "sinking"}
        The kind of flow.
    peclet : array_like
        Péclet numbers above 0.

    Returns
    -------
    ndarray
        The first terms of J's expansion.

    Raises
    ------
    ValueError
        If there is no such kind.
    """
    Pe = np.asarray(peclet, float)
    limits = {
        "sessile": 1 + 43 / 720 * Pe**2,
        "swimming": 1 + Pe / 3,
        "sinking": 1 + Pe / 2 + Pe**2 * (np.log(Pe) / 2 + 0.4147),
    }
    return limits[_known(cell)]


def large_peclet_uptake(cell: Cell, peclet: ArrayLike) -> NDArray:
    """Steady J as Pe → ∞, for mode 1 with B_1 = 1 or for the sinking sphere.

    Parameters
    ----------
    cell : {"sessile", "swimming", "sinking"}
        The kind of flow.
    peclet : array_like
        Péclet numbers above 0.

    Returns
    -------
    ndarray
        The leading terms of J's expansion.

    Raises
    ------
    ValueError
        If there is no such kind.
    """
    Pe = np.asarray(peclet, float)
    slipping = 2 * np.sqrt(Pe / (3 * math.pi))
    return {"sessile": slipping, "swimming": slipping, "sinking": 0.6245 * np.cbrt(Pe) + 0.461}[_known(cell)]


def _known(cell: Cell) -> Cell:
    if cell not in get_args(Cell):
        raise ValueError(f"cell must be one of {', '.join(get_args(Cell))}, not {cell!r}")
    return cell
