"""Any Python function within a ball.

The ball is mapped onto cells that follow its surface and the mesh's lines. Cells are halved where two cheap
rules disagree about the function, and a last rule on all of them gives the weights.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import partial, reduce
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import model_validator

from femcilia.errors import InputError
from femcilia.model.base import PythonFunction
from femcilia.model.limits import MAX_MAGNITUDE
from femcilia.model.patches.boxes import Boxes, Samples, modulated
from femcilia.model.patches.fitted import Cells, FittedBall
from femcilia.model.patches.patch import CenteredPatch
from femcilia.model.patches.quadrature import batches, gauss, order_for, unit_gauss
from femcilia.model.patches.rule import Resolution, Rule

Profile = Callable[[NDArray, NDArray, NDArray], NDArray]

# Of degree 7, like 4 Gauss nodes. The nodes include a cell's corners, so that no plane jump can hide.
_LOBATTO = (1 + np.array([-1, -math.sqrt(3 / 7), 0, math.sqrt(3 / 7), 1])) / 2
_LOBATTO_WEIGHTS = np.array([9, 49, 64, 49, 9]) / 180

_FOURTH_DIFFERENCE = np.array([3, -7, 8, -7, 3]) / 4
"""On the Lobatto nodes it gives 0 for a cubic, and about 1 for a unit jump."""

_JUMP_ERROR = 0.02
"""The typical error of a cell's mean when a unit jump runs through it."""

_SHARP = 0.7
"""A fourth difference above this share of a cell's range of values marks a jump."""

_DOUBT = 0.1
"""The share of a cell's error that its halves keep even if they look plain."""

_CELLS = 800
"""Times points²: how many cells may be examined. The error at a jump falls about as their number rises."""

_MOST_POINTS = 10
"""The cells aim at an error of 10^−points. Beyond this, more of them cost much and gain nothing of use."""

_MARKED = 0.9
"""Each round halves the cells that hold this share of the squared error."""

_SAFETY = 3.0
"""The errors of the cells on a jump have random signs, so their sum stays within this many deviations."""

_BATCH_POINTS = 400_000
_TRIAL_POINTS = np.array([[0.1, -0.3, 0.5, 0.2], [0.2, 0.4, -0.1, -0.6], [-0.4, 0.3, 0.2, 0.1]])
"""In radii from the centre: where a new function is tried."""


class FunctionPatch(CenteredPatch):
    """`function(x, y, z)` within `radius` of `center`, and 0 outside. The function takes and returns arrays.

    A feature thinner than about a thirtieth of the radius can be overlooked, so keep the ball tight.
    """

    shape: Literal["function"] = "function"
    function: PythonFunction

    def __init__(self, function: Any = None, center: Any = None, radius: Any = None, **fields: Any) -> None:
        given = {"function": function, "center": center, "radius": radius}
        super().__init__(**{key: value for key, value in given.items() if value is not None}, **fields)

    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @model_validator(mode="after")
    def _try_at_once(self) -> Self:
        if self.function.code is not None:
            points = np.array(self.center)[:, None] + self.radius * _TRIAL_POINTS
            points = points[:, (points**2).sum(axis=0) > 1]
            together = self._call(*points)
            if points.size and not np.allclose(together[-1:], self._call(*points[:, -1:])):
                raise self._refusal(
                    "gives a point another value in an array than alone", "Work point by point."
                )
        return self

    @property
    def axisymmetric(self) -> bool:
        return False

    def _profile(self, x: NDArray, y: NDArray, z: NDArray) -> NDArray:
        inside, values = self._distance(x, y, z) < self.radius, np.zeros(len(x))
        values[inside] = self._call(x[inside], y[inside], z[inside])
        return values

    def _call(self, x: NDArray, y: NDArray, z: NDArray) -> NDArray:
        code = self.function.require()
        if not x.size:
            return np.zeros(x.shape)
        try:
            # Both branches of numpy.where are computed, and the unused one may well divide by zero.
            with np.errstate(all="ignore"):
                values = np.asarray(code(x.flatten(), y.flatten(), z.flatten()))
        except Exception as error:
            cause = f"failed on arrays x, y, z ({type(error).__name__}: {error})"
            raise self._refusal(cause, "Use NumPy's functions, and numpy.where in place of if.") from error
        if values.dtype.kind not in "biuf" or values.shape not in ((), (x.size,)):
            cause = f"returned {values.dtype} values of shape {values.shape} for {x.size} points"
            raise self._refusal(cause, "Return one real number for each point.")
        values = np.broadcast_to(values, x.size).astype(float).reshape(x.shape)
        bad = ~(np.abs(values) <= MAX_MAGNITUDE)
        for k in np.flatnonzero(bad & (x**2 + y**2 + z**2 > 1))[:1] if bad.any() else ():
            cause = f"is {values.flat[k]:g} at ({x.flat[k]:g}, {y.flat[k]:g}, {z.flat[k]:g})"
            raise self._refusal(cause, "Make it finite throughout its ball.")
        return np.where(bad, 0, values)

    def _refusal(self, cause: str, cure: str) -> InputError:
        return InputError(f'the function "{self.function.name}" {cause}. {cure}')

    def rule(self, resolution: Resolution) -> Rule:
        return self._rule(lambda *point: self.amplitude * self._call(*point), resolution)

    def _content(self, resolution: Resolution) -> float:
        rule = self._rule(lambda *point: np.abs(self.amplitude * self._call(*point)), resolution)
        return float(rule.weights.sum())

    def _rule(self, profile: Profile, resolution: Resolution) -> Rule:
        ball = FittedBall(self.sphere, resolution)
        cells, error = _adapted(ball, profile)
        rule = Boxes(resolution, self.extent).volume_rule(partial(_samples, ball, cells, profile))
        return Rule(rule.r, rule.theta, rule.weights, rule.higher, error)


def _adapted(ball: FittedBall, profile: Profile) -> tuple[Cells, float]:
    """Cells that resolve the function as far as the budget goes, and the relative error that is left."""
    points, cells = min(ball.resolution.points, _MOST_POINTS), ball.cells()
    if not len(cells):
        return cells, 0.0
    budget = _CELLS * points**2
    findings = _examine(ball, cells, profile)
    # An edge of a body can poke between the nodes of a cell. So where there are jumps, cells that show none
    # are in doubt too: at first all, and later those that are split off a cell with a jump.
    jumps = findings[3][findings[3] > 0]
    doubts = np.full(len(cells), _DOUBT * np.percentile(jumps, 90) if len(jumps) else 0)
    while True:
        sizes, differences, seen, jumps, roughest = findings
        errors = np.maximum(seen, doubts)
        error = (abs(differences.sum()) + _SAFETY * np.linalg.norm(seen)) / max(sizes.sum(), 1e-300)
        if error < 10.0**-points or budget <= 0 or not sizes.any():
            return cells, min(float(error), 1.0)
        worst = np.argsort(-errors)
        squares = np.cumsum((errors[worst] / errors[worst[0]]) ** 2)
        count = min(np.searchsorted(squares, _MARKED * squares[-1]), budget // 2) + 1
        marked, kept = worst[:count], worst[count:]
        longest = ball.spanned(cells[marked]).argmax(axis=0)
        halves = cells[marked].halved(np.where((seen > doubts)[marked], roughest[marked], longest))
        cells = cells[kept] + halves
        findings = np.hstack([findings[:, kept], _examine(ball, halves, profile)])
        doubts = np.append(doubts[kept], np.tile(_DOUBT * np.maximum(jumps, doubts)[marked], 2))
        # Every round has its cost, however few cells it halves.
        budget -= max(len(halves), _CELLS // 4)


def _examine(ball: FittedBall, cells: Cells, profile: Profile) -> NDArray:
    """Rows by cell: ∫|c|, the difference of two rules, the likely error, that of a jump, the roughest axis.

    The integrals are weighted by 1/(distance from r = 1), as the chance of capture roughly is.
    """
    findings = []
    for batch in batches(np.full(len(cells), _LOBATTO.size**3), _BATCH_POINTS):
        nodes, weights = unit_gauss(4)
        by_gauss = _mean(profile(*ball.tensor_nodes(cells[batch], nodes)[2]), weights)
        r, volume, points = ball.tensor_nodes(cells[batch], _LOBATTO)
        volume = _mean(volume / (r + ball.resolution.radii[1] - 2), _LOBATTO_WEIGHTS)
        values = profile(*points)
        difference = by_gauss - _mean(values, _LOBATTO_WEIGHTS)
        lines = np.abs([np.tensordot(values, _FOURTH_DIFFERENCE, (axis, 0)) for axis in (1, 2, 3)])
        roughness = lines.mean(axis=(2, 3))
        # The two rules may agree on a jump by chance. `sharpness` is near 1 there, and tiny if c is smooth.
        sharpness = lines.max(axis=(0, 2, 3)) / np.maximum(np.ptp(values, axis=(1, 2, 3)), 1e-300)
        error = np.maximum(np.abs(difference), _JUMP_ERROR * roughness.max(axis=0) * sharpness**2)
        size = _mean(np.abs(values), _LOBATTO_WEIGHTS)
        integrals = volume * np.array([size, difference, error, error * (sharpness > _SHARP)])
        findings.append(np.vstack([integrals, roughness.argmax(axis=0)]))
    return np.hstack(findings)


def _mean(values: NDArray, weights: NDArray) -> NDArray:
    """Over all axes but the first."""
    return values.reshape(len(values), -1) @ reduce(np.kron, [weights] * (values.ndim - 1))


def _samples(ball: FittedBall, cells: Cells, profile: Profile, harmonics: Sequence[int]) -> Iterator[Samples]:
    if not len(cells):
        return
    orders = np.maximum(order_for(ball.shares(cells), ball.resolution.points), 4)
    orders[2] += (max(harmonics) * ball.sphere.half_width * (cells.high[2] - cells.low[2]) / 2).astype(int)
    for batch in batches(orders.prod(axis=0), _BATCH_POINTS):
        yield _cell_samples(ball, cells[batch], orders[:, batch], profile, harmonics)


def _cell_samples(
    ball: FittedBall, cells: Cells, orders: NDArray, profile: Profile, harmonics: Sequence[int]
) -> Samples:
    cell, u, du = gauss(cells.low[0], cells.high[0], orders[0])
    row, v, dv = gauss(cells.low[1, cell], cells.high[1, cell], orders[1, cell])
    cell = cell[row]
    r, theta, arc, volume = ball.circles(cells.zones[:, cell], u[row], v)
    circle, w, dw = gauss(cells.low[2, cell], cells.high[2, cell], orders[2, cell])
    phi = ball.sphere.azimuth + arc[circle] * w
    rho, z = (r * np.sin(theta))[circle], (r * np.cos(theta))[circle]
    weights = (volume * du[row] * dv)[circle] * dw * profile(rho * np.cos(phi), rho * np.sin(phi), z)
    firsts = np.searchsorted(circle, np.arange(len(r)))
    return Samples(r, theta, (np.add.reduceat(each, firsts) for each in modulated(weights, phi, harmonics)))
