"""Rules for a ball, a disc and a Gaussian. The azimuth is integrated in closed form."""

import numpy as np
from numpy.typing import NDArray

from femcilia.quadrature.gauss import chord_gauss, cut_gauss, joined
from femcilia.quadrature.rule import Resolution, Rule
from femcilia.quadrature.sphere import Sphere

_CUTS = np.array([-4.5, -2.2, 0, 2.2, 4.5])
"""In radii from the peak. Gauss rules of 10 nodes integrate the bell to 1e-13 between these."""

GAUSSIAN_REACH = 7.0
"""In radii. Beyond it lies 1e-10 of the content."""

_LARGE_ARGUMENT = 1e8
"""SciPy's I_m gives NaN from about 1e9; from here on its asymptote is right to rounding."""


def ball_rule(sphere: Sphere, amplitude: float, resolution: Resolution) -> Rule:
    angles, points = resolution.polar_breaks, resolution.points
    radial = sphere.through(resolution)
    first, last = sphere.rim(radial.x)
    parts = []
    if not sphere.on_axis:
        parts.append(chord_gauss(first, last, angles, points, resolution.parts(sphere.half_width)))
    if sphere.rho < sphere.radius or sphere.on_axis:
        # Between the rim and a pole that lies in the ball, whole circles do.
        cap = sphere.cap(radial.x)
        north, south = cap > sphere.polar, cap > np.pi - sphere.polar
        parts.append(cut_gauss(np.zeros_like(cap), first * north, angles, points))
        parts.append(cut_gauss(last, np.pi * south, angles, points))
    row, theta, weights = joined(*parts)
    r = radial.x[row]
    weights *= (2 * amplitude * radial.weights * radial.x**2)[row] * np.sin(theta)
    if sphere.on_axis:
        return Rule(r, theta, np.pi * weights)
    arc = sphere.arc(r, theta)
    return Rule(
        r,
        theta,
        weights * arc,
        lambda m: weights * np.sin(m * arc) * (np.exp(-1j * m * sphere.azimuth) / m),
    )


def disc_rule(sphere: Sphere, amplitude: float, resolution: Resolution) -> Rule:
    """For the meridional section of the ball, per unit azimuth."""
    radial = sphere.through(resolution)
    cap = sphere.cap(radial.x)
    first, last = np.maximum(sphere.polar - cap, 0), np.minimum(sphere.polar + cap, np.pi)
    row, theta, weights = cut_gauss(first, last, resolution.polar_breaks, resolution.points)
    r = radial.x[row]
    weights *= amplitude * radial.weights[row] * r**2 * np.sin(theta)
    return Rule(r, theta, weights)


def gaussian_rule(support: Sphere, width: float, amplitude: float, resolution: Resolution) -> Rule:
    from scipy.special import i0e

    points, (inner, outer) = resolution.points, resolution.window
    distance, polar = support.distance, support.polar
    cuts = width * _CUTS
    if support.radius > GAUSSIAN_REACH * width:
        # A centre within the unit sphere widens the support, but round another cell it may lie in the fluid.
        cuts = np.append(cuts, [-GAUSSIAN_REACH * width, GAUSSIAN_REACH * width])
    radii = np.append(
        resolution.radial_breaks, distance + np.sign(cuts) * np.hypot(cuts, max(inner - distance, 0))
    )
    radial = cut_gauss(
        max(distance - support.radius, inner), min(distance + support.radius, outer), radii, points
    )
    cap = support.cap(radial.x)
    bell = polar + cuts / np.sqrt(radial.x * max(distance, 1e-100))[:, None]
    angles = np.hstack([bell, np.tile(resolution.polar_breaks, (len(bell), 1))])
    row, theta, weights = cut_gauss(
        np.maximum(polar - cap, 0), np.minimum(polar + cap, np.pi), angles, points
    )
    r = radial.x[row]
    nearest, spread = support.squared_distances(r, theta)
    weights *= 2 * np.pi * amplitude * radial.weights[row] * r**2 * np.sin(theta)
    weights *= np.exp(-nearest / (2 * width**2))
    argument = spread / (4 * width**2)

    def higher(m: int) -> NDArray:
        return weights * _scaled_bessel(m, argument) * np.exp(-1j * m * support.azimuth)

    return Rule(r, theta, weights * i0e(argument), None if support.on_axis else higher)


def _scaled_bessel(m: int, x: NDArray) -> NDArray:
    """e^{−x} I_m(x)."""
    from scipy.special import ive

    large = np.maximum(x, _LARGE_ARGUMENT)
    asymptote = np.exp((1 - 4 * m**2) / (8 * large)) / np.sqrt(2 * np.pi * large)
    return np.where(x < _LARGE_ARGUMENT, ive(m, np.minimum(x, _LARGE_ARGUMENT)), asymptote)
