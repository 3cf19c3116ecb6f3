"""Adaptive integration of a function over a ball.

Boxes that follow the ball's surface and the mesh's lines are halved where two cheap rules disagree about the
function, and a last rule on all of them gives the weights.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.quadrature.boxes import BATCH_POINTS, Boxes, WeightedPoints, modulated
from femcilia.quadrature.fitted import FittedBall, FittedBoxes
from femcilia.quadrature.gauss import batches, gauss, order_for, unit_gauss
from femcilia.quadrature.rule import Resolution, Rule

Profile = Callable[[NDArray, NDArray, NDArray], NDArray]

# Of degree 7, like 4 Gauss nodes. The nodes include a box's corners, so that no plane jump can hide.
_LOBATTO = (1 + np.array([-1, -math.sqrt(3 / 7), 0, math.sqrt(3 / 7), 1])) / 2
_LOBATTO_WEIGHTS = np.array([9, 49, 64, 49, 9]) / 180

_FOURTH_DIFFERENCE = np.array([3, -7, 8, -7, 3]) / 4
"""On the Lobatto nodes it gives 0 for a cubic, and about 1 for a unit jump."""

_JUMP_ERROR = 0.02
"""The typical error of a box's mean when a unit jump runs through it."""

_SHARP = 0.7
"""A fourth difference above this share of a box's range of values marks a jump."""

_INHERITED_SHARE = 0.1
"""The share of a box's error that its halves keep even if they look plain."""

_ROUND_COST = 200
"""In boxes. Every round has its cost, however few boxes it halves."""

_MARKED = 0.9
"""Each round halves the boxes that hold this share of the squared error."""

_SAFETY = 2.0
"""The errors of the boxes on a jump have random signs, so their sum seldom exceeds this many deviations."""


class _Findings(NamedTuple):
    """By box. Integrals are weighted by 1/(distance from the cell), as the chance of capture roughly is."""

    size: NDArray
    """∫ |c|."""
    difference: NDArray
    """Between two rules for ∫ c."""
    error: NDArray
    jump_error: NDArray
    """The same error where it is due to a jump, and otherwise 0."""
    roughest_axis: NDArray

    @classmethod
    def joined(cls, parts: Sequence["_Findings"]) -> "_Findings":
        return cls(*map(np.concatenate, zip(*parts, strict=True)))

    def of(self, boxes: NDArray) -> "_Findings":
        return _Findings(*(each[boxes] for each in self))


class Adapted(NamedTuple):
    """Boxes that resolve a function, with the relative error that is left."""

    ball: FittedBall
    boxes: FittedBoxes
    error: float

    def rule(self, profile: Profile, resolution: Resolution) -> Rule:
        """For any mesh that reaches as far as the boxes, whether or not they follow its lines."""
        boxes = self.ball.cut(self.boxes, resolution)
        sampler = partial(_samples, self.ball, boxes, resolution, profile)
        return replace(Boxes(resolution, self.ball.sphere.extent).volume_rule(sampler), error=self.error)


def adapted(ball: FittedBall, profile: Profile, target: float, budget: int) -> Adapted:
    """Halve boxes until the relative error meets the target, or `budget` of them have been examined."""
    boxes = ball.first_boxes()
    if not len(boxes):
        return Adapted(ball, boxes, 0.0)
    findings = _examine(ball, boxes, profile)
    # An edge of a body can poke between the nodes of a box. So where there are jumps, boxes that show none
    # inherit an error too: at first all, and later those that are split off a box with a jump.
    jumps = findings.jump_error[findings.jump_error > 0]
    inherited = np.full(len(boxes), _INHERITED_SHARE * np.percentile(jumps, 90) if len(jumps) else 0)
    while True:
        errors = np.maximum(findings.error, inherited)
        size = max(findings.size.sum(), 1e-300)
        # The two rules err to opposite sides, so half their difference is the bias of one.
        error = (abs(findings.difference.sum()) / 2 + _SAFETY * np.linalg.norm(errors)) / size
        if error < target or budget <= 0 or not findings.size.any():
            return Adapted(ball, boxes, min(float(error), 1.0))
        worst = np.argsort(-errors)
        squares = np.cumsum((errors[worst] / errors[worst[0]]) ** 2)
        count = min(np.searchsorted(squares, _MARKED * squares[-1]), budget // 2) + 1
        marked, kept = worst[:count], worst[count:]
        longest = ball.spanned(boxes[marked]).argmax(axis=0)
        shows_error = (findings.error > inherited)[marked]
        halves = boxes[marked].halved(np.where(shows_error, findings.roughest_axis[marked], longest))
        passed_on = _INHERITED_SHARE * np.maximum(findings.jump_error, inherited)[marked]
        boxes = boxes[kept] + halves
        findings = _Findings.joined([findings.of(kept), _examine(ball, halves, profile)])
        inherited = np.concatenate([inherited[kept], passed_on, passed_on])
        budget -= max(len(halves), _ROUND_COST)


def _examine(ball: FittedBall, boxes: FittedBoxes, profile: Profile) -> _Findings:
    findings = []
    for batch in batches(np.full(len(boxes), _LOBATTO.size**3), BATCH_POINTS):
        nodes, weights = unit_gauss(4)
        between = profile(*ball.tensor_nodes(boxes[batch], nodes)[2])
        r, volume, points = ball.tensor_nodes(boxes[batch], _LOBATTO)
        volume = _mean(
            volume / (r + ball.resolution.radii[1] - 2 * ball.resolution.radii[0]), _LOBATTO_WEIGHTS
        )
        values = profile(*points)
        difference = _mean(between, weights) - _mean(values, _LOBATTO_WEIGHTS)
        lines = np.abs([np.tensordot(values, _FOURTH_DIFFERENCE, (axis, 0)) for axis in (1, 2, 3)])
        roughness = lines.mean(axis=(2, 3))
        # The two rules may agree on a jump by chance. `sharpness` is near 1 there, and tiny if c is smooth.
        spread = np.maximum(np.ptp(values, axis=(1, 2, 3)), 1e-300)
        sharpness = lines.max(axis=(0, 2, 3)) / spread
        error = np.maximum(np.abs(difference), _JUMP_ERROR * roughness.max(axis=0) * sharpness**2)
        size = _mean(np.abs(values), _LOBATTO_WEIGHTS)
        # A sliver that only the Gauss nodes hit is a jump too, and only they know which way it runs.
        sliver = np.ptp(between, axis=(1, 2, 3)) > 2 * spread
        for axis in range(3):
            roughness[axis, sliver] = np.ptp(between[sliver], axis=axis + 1).mean(axis=(1, 2))
        has_jump = sliver | (sharpness > _SHARP)
        findings.append(
            _Findings(
                size=volume * size,
                difference=volume * difference,
                error=volume * error,
                jump_error=volume * error * has_jump,
                roughest_axis=roughness.argmax(axis=0),
            )
        )
    return _Findings.joined(findings)


def _mean(values: NDArray, weights: NDArray) -> NDArray:
    """Over all axes but the first."""
    return values.reshape(len(values), -1) @ reduce(np.kron, [weights] * (values.ndim - 1))


def _samples(
    ball: FittedBall, boxes: FittedBoxes, resolution: Resolution, profile: Profile, harmonics: Sequence[int]
) -> Iterator[WeightedPoints]:
    if not len(boxes):
        return
    shares = ball.shares(boxes, resolution)
    orders = np.maximum(order_for(shares, resolution.points), 4)
    orders[2] += (max(harmonics) * ball.sphere.half_width * (boxes.high[2] - boxes.low[2]) / 2).astype(int)
    for batch in batches(orders.prod(axis=0) * (1 + shares[1]), BATCH_POINTS):
        yield _box_samples(ball, boxes[batch], orders[:, batch], resolution.polar_breaks, profile, harmonics)


def _box_samples(
    ball: FittedBall,
    boxes: FittedBoxes,
    orders: NDArray,
    angles: NDArray,
    profile: Profile,
    harmonics: Sequence[int],
) -> WeightedPoints:
    box, u, du = gauss(boxes.low[0], boxes.high[0], orders[0])
    row, start, end = ball.polar_pieces(boxes[box], u, angles)
    piece, v, dv = gauss(start, end, orders[1, box[row]])
    row = row[piece]
    box = box[row]
    r, theta, arc, volume = ball.circles(boxes.zones[:, box], u[row], v)
    circle, w, dw = gauss(boxes.low[2, box], boxes.high[2, box], orders[2, box])
    phi = ball.sphere.azimuth + arc[circle] * w
    rho, z = (r * np.sin(theta))[circle], (r * np.cos(theta))[circle]
    weights = (volume * du[row] * dv)[circle] * dw * profile(rho * np.cos(phi), rho * np.sin(phi), z)
    firsts = np.searchsorted(circle, np.arange(len(r)))
    return WeightedPoints(
        r, theta, (np.add.reduceat(each, firsts) for each in modulated(weights, phi, harmonics))
    )
