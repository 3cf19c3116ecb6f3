"""The rule for −min(1, radius/d), with d the distance to the centre of a sphere."""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from femcilia.quadrature.gauss import Nodes, chord_gauss, cut_gauss, joined
from femcilia.quadrature.rule import Resolution, Rule
from femcilia.quadrature.sphere import Sphere

_GRADING = 3.0
"""The ratio of successive cuts away from the blob; 10 Gauss nodes then integrate 1/d to 1e-11."""

_FORWARD_GROWTH = 8.0
"""The recurrence for the harmonics runs forward where it amplifies rounding by less than e to this power."""

_BACKWARD_START = 4
"""Elsewhere it runs backward from this multiple of the last harmonic: that damps its false start by e^−24."""


def depleted_rule(sphere: Sphere, amplitude: float, resolution: Resolution) -> Rule:
    radial = _radial_rule(sphere, resolution)
    row, theta, weights = _polar_rule(sphere, radial.x, resolution)
    r = radial.x[row]
    weights *= -2 * amplitude * radial.weights[row] * r**2 * np.sin(theta)
    nearest, spread = (each / sphere.radius**2 for each in sphere.squared_distances(r, theta))
    if sphere.on_axis:
        return Rule(r, theta, np.pi * weights / np.sqrt(np.maximum(nearest, 1)))
    arc = sphere.arc(r, theta)

    @cache
    def tails(last: int) -> NDArray:
        return _tails(nearest, spread, arc, last)

    def higher(m: int) -> NDArray:
        profile = np.sin(m * arc) / m + tails(max(m, resolution.harmonics))[m]
        return weights * profile * np.exp(-1j * m * sphere.azimuth)

    return Rule(r, theta, weights * (arc + tails(0)[0]), higher)


def _steps(sphere: Sphere) -> NDArray:
    """Signed distances from the centre, growing geometrically until they span the centre's own."""
    count = math.ceil(math.log(2 + 4 * sphere.distance / sphere.radius, _GRADING))
    steps = _GRADING ** np.arange(1, count + 1)
    return np.concatenate([-steps, steps])


def _radial_rule(sphere: Sphere, resolution: Resolution) -> Nodes:
    inner, outer = resolution.window
    breaks = np.append(resolution.radial_breaks, sphere.distance + sphere.radius * _steps(sphere))
    low, high = [inner, max(sphere.shell[1], inner)], [min(sphere.shell[0], outer), outer]
    return joined(cut_gauss(low, high, breaks, resolution.points), sphere.across(resolution))


def _polar_rule(sphere: Sphere, r: NDArray, resolution: Resolution) -> Nodes:
    points = resolution.points
    first, last = sphere.rim(r)
    # The angle that the blob, or the gap to it, takes up at each radius.
    scale = np.maximum(np.abs(r - sphere.distance), sphere.radius) / np.sqrt(r * max(sphere.distance, 1e-100))
    graded = sphere.polar + scale[:, None] * np.append(_steps(sphere), [-1, 1])
    breaks = np.hstack([graded, np.tile(resolution.polar_breaks, (len(r), 1))])
    return joined(
        cut_gauss(np.zeros_like(r), first, breaks, points),
        chord_gauss(first, last, resolution.polar_breaks, points, resolution.parts(sphere.half_width)),
        cut_gauss(last, np.full_like(r, np.pi), breaks, points),
    )


def _tails(nearest: NDArray, spread: NDArray, arc: NDArray, last: int) -> NDArray:
    """T_m = ∫ cos(mψ)/d dψ from `arc` to π, with d² = nearest + spread·sin²(ψ/2), for m = 0 … `last`.

    T_0 and T_1 are elliptic integrals. Differentiating d·sin mψ gives, with χ = 1 + 2 nearest/spread,

        (m + ½) T_{m+1} − 2mχ T_m + (m − ½) T_{m−1} = 4 sin(m·arc)/spread,

    since d = 1 at the end of an arc that is neither empty nor whole.
    """
    from scipy.special import elliprd, elliprf

    farthest = np.maximum(nearest + spread, 1)
    sine, cosine = np.cos(arc / 2) * (arc < np.pi), np.sin(arc / 2)
    carlson = cosine**2, np.maximum(nearest, 1) / farthest, 1.0
    tails = np.zeros((last + 1, len(arc)))
    tails[0] = 2 * sine * elliprf(*carlson) / np.sqrt(farthest)
    if last == 0:
        return tails
    tails[1] = 4 / 3 * sine**3 * elliprd(*carlson) / np.sqrt(farthest) - tails[0]
    arc = np.where(arc < np.pi, arc, 0)
    forward = 2 * nearest < spread * (math.cosh(_FORWARD_GROWTH / last) - 1)
    for chosen, recur in ((forward, _recur_forward), (~forward & (sine > 0), _recur_backward)):
        tails[:, chosen] = recur(tails[:, chosen], spread[chosen], nearest[chosen], arc[chosen])
    return tails


def _recur_forward(tails: NDArray, spread: NDArray, nearest: NDArray, arc: NDArray) -> NDArray:
    for m in range(1, len(tails) - 1):
        known = (2 * m * (spread + 2 * nearest) * tails[m] + 4 * np.sin(m * arc)) / spread
        tails[m + 1] = (known - (m - 0.5) * tails[m - 1]) / (m + 0.5)
    return tails


def _recur_backward(tails: NDArray, spread: NDArray, nearest: NDArray, arc: NDArray) -> NDArray:
    """Olver's method: T_m = ratio_m T_{m−1} + offset_m, starting from T = 0 far up."""
    ratios, offsets = np.zeros_like(tails), np.zeros_like(tails)
    ratio, offset = np.zeros_like(arc), np.zeros_like(arc)
    for m in range(_BACKWARD_START * (len(tails) - 1), 0, -1):
        pivot = 2 * m * (spread + 2 * nearest) - (m + 0.5) * spread * ratio
        ratio, offset = (
            (m - 0.5) * spread / pivot,
            ((m + 0.5) * spread * offset - 4 * np.sin(m * arc)) / pivot,
        )
        if m < len(tails):
            ratios[m], offsets[m] = ratio, offset
    for m in range(1, len(tails)):
        tails[m] = ratios[m] * tails[m - 1] + offsets[m]
    return tails
