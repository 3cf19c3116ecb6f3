"""The uptake on one mesh at two orders: their difference is its error estimate."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.indicator import dual_weighted_indicator
from femcilia.fem.piecewise import PiecewiseSolution
from femcilia.fem.problem import CAPTURE, Problem
from femcilia.fem.time.krylov import Front, KrylovOptions
from femcilia.fem.transport import AXIAL, UNIFORM, BackgroundHarmonic
from femcilia.meshing.generated.scales import flow_scales
from femcilia.meshing.plane import PlaneMesh
from femcilia.model import Case
from femcilia.result.measure import deviation, errors, scales
from femcilia.solver.refinement import distribute
from femcilia.solver.uptake import Found, Uptake, switches

TIME_SHARE = 0.2  # of the tolerance, for the error in time
_OWN_TIME_SHARE = 0.1  # less for the answer itself, whose estimate that error would blur
_THIRD_TIME_SHARE = 2.0  # and more for a third order, whose difference counts far less
# Only the mesh's ripples tie food without an edge to a front. These needed the fewest Krylov vectors.
_GRADIENT_SHARPNESS, _UNIFORM_SHARPNESS = 15.0, 3.0
_PERFECT_ABSORBER = 1e3  # from this Damköhler number on, the elements at a cap's edge see c = 0
# Raising the order by one usually leaves this share of the error. Past two, a finer mesh is cheaper.
_USUAL_GAIN, _MOST_RAISES = 0.17, 2
# The factors below were set on the survey, to keep the true error under twice the estimate.
# The estimate over the difference of two orders. A lower order is typically ten times as wrong as the answer,
# and a higher one has its own error still to come.
_AGAINST_LOWER, _AGAINST_HIGHER = 1.1, 1.5
# When steady, the elements' dual-weighted errors are also added without their signs. That sum cannot be
# small by chance. It counts this much, and more in rough cases, where a higher order may gain nothing.
# In others, on grids and in a uniform field, it lets the difference from a lower order count less.
_INDICATOR_WEIGHT, _INDICATOR_WEIGHT_IF_ROUGH, _AGAINST_LOWER_STEADY = 0.2, 0.7, 0.2
# Above this Péclet number the thinnest layers are never fully resolved, and a lower order may be no worse.
# In such layers the error of a rough case falls only as a power.
_THIN_LAYERS, _AGAINST_LOWER_UNRESOLVED, _AGAINST_LOWER_IF_ROUGH = 700, 1.3, 2.2
# Where raising the order left more than this share of the error, the differences to come add up to more.
_SLOW_GAIN, _SLOWEST_GAIN = 0.3, 0.7
# Two orders can agree on a few numbers by chance. So the uptake from a background is also compared in the
# moments of its flux, and that from patches shortly before each time. Few or close times are compared with a
# third order, and so are patches and schedules, which have no moments.
_MOMENT_WEIGHT = 0.35
_FEW_TIMES, _CLOSE_TIMES = 6, 10
# From the third order's error, the next one's is guessed as if each order had gained the same factor. That
# guess is taken this much higher, but as no more than this share of the third order's error.
_GUESS_SAFETY, _LEAST_GAIN = 1.5, 0.15
_ROUND_OFF = 1e-12  # two orders can share this much
# Of the tolerance: no mesh was made for so small an error, and no smaller one is claimed.
_ESTIMATE_FLOOR, _FLOOR_IN_THIN_LAYERS = 1e-4, 1e-2
_SLOW_PATHS = 3  # the time that most of a front needs, over the time that its tip does
# A dual solution only has to show where it is rough, at these shares of its time.
_COARSE, _COARSE_TIMES = KrylovOptions(accuracy=0.03, vectors=100), np.array([0.05, 0.2, 0.4, 0.7, 1])


def coarse_solution(
    problem: Problem,
    time: float | None,
    background: BackgroundHarmonic,
    load: NDArray | None,
    *,
    backward: bool,
    fronts: Sequence[Front] | None = None,
) -> PiecewiseSolution:
    """A cheap solution up to `time`, for the error indicator."""
    times = None if time is None else time * _COARSE_TIMES
    options = replace(_COARSE, fronts=fronts, background_sharpness=_GRADIENT_SHARPNESS)
    return problem.solve(background, load, times, options, backward=backward)


def uptake_indicator(
    problem: Problem, time: float | None, of_Q: int, c: PiecewiseSolution, w: PiecewiseSolution | None
) -> NDArray:
    """Each element's share of the error of Q, whose dual is w, or of J, whose dual is ∂w/∂t."""
    w = w or coarse_solution(problem, time, CAPTURE, None, backward=True)
    return dual_weighted_indicator(problem.system(time or 0), lambda t: w.sample(t)[of_Q], c.states, time)


def _needs_third_order(case: Case) -> bool:
    if (times := case.times) is None:
        return False
    few = len(times) < _FEW_TIMES or times[-1] < _CLOSE_TIMES * times[0]
    return few or bool(case.patches) or switches(case, times)


def _one_order_up(order: int, error: NDArray) -> NDArray:
    return error * np.minimum(_GUESS_SAFETY * error ** (1 / order), _LEAST_GAIN)


def krylov_options(cases: Sequence[Case], accuracy: float) -> KrylovOptions:
    """With the fronts of the capture probability where they cross the food of these cases."""
    case, times = cases[0], cases[0].times
    if times is None or switches(case, times):
        return KrylovOptions(accuracy)
    flow = flow_scales(case)
    passages = [(patch, flow.passage(patch, times[-1])) for each in cases for patch in each.patches]
    fronts = [
        Front(it.duration, _SLOW_PATHS * flow.travel_time(patch.extent.r_max)) for patch, it in passages if it
    ]
    uniform = not any(each.background.gradient or each.patches for each in cases)
    return KrylovOptions(
        accuracy, fronts=fronts, background_sharpness=_UNIFORM_SHARPNESS if uniform else _GRADIENT_SHARPNESS
    )


def order_factor(case: Case, orders: tuple[int, int], lower: float = _AGAINST_LOWER) -> float:
    """The estimate over the difference between two orders. `lower` holds against a lower, resolved one."""
    if case.peclet > _THIN_LAYERS:
        lower = _AGAINST_LOWER_IF_ROUGH if _is_rough(case) else _AGAINST_LOWER_UNRESOLVED
    factor = lower if orders[0] > orders[1] else _AGAINST_HIGHER
    # At the edge of a cap the error falls only as 1/p², so two orders differ by a small part of it.
    return max(factor, orders[1] ** 2 / sum(orders)) if _has_singular_edge(case) else factor


def _is_rough(case: Case) -> bool:
    """Whether a band, or a table of the slip or the outline, puts a long series into the problem."""
    strokes = case.flow.schedule or [case.flow]
    return case.cell.shape == "outline" or any(stroke.band or stroke.slip for stroke in strokes)


def _has_singular_edge(case: Case) -> bool:
    return case.surface.cap is not None and (case.surface.damkohler or np.inf) > _PERFECT_ABSORBER


class EstimatedUptake:
    """The uptake of cases that differ only in their food, with its error estimate."""

    def __init__(
        self, cases: Sequence[Case], mesh: PlaneMesh, orders: tuple[int, int], supg: bool, tolerance: float
    ) -> None:
        self._cases, self._times, self.orders = cases, cases[0].times, orders
        self._mesh, self._supg, self._tolerance = mesh, supg, tolerance
        self._options = krylov_options(cases, tolerance)
        self._others = {orders[1]: self._solve(orders[1], TIME_SHARE).found}
        if orders[0] > orders[1] > 2 and _needs_third_order(cases[0]):
            self._others[orders[1] - 1] = self._solve(orders[1] - 1, _THIRD_TIME_SHARE).found
        self._estimate()

    def _solve(self, order: int, time_share: float) -> Uptake:
        options = replace(self._options, accuracy=time_share * self._tolerance)
        return Uptake(
            Problem(self._cases[0], self._mesh, order, self._supg), self._cases, self._times, options
        )

    def _estimate(self) -> None:
        (order, other), case = self.orders, self._cases[0]
        self.uptake = own = self._solve(order, _OWN_TIME_SHARE)
        self.curves, self.space = own.curves, own.problem.space
        moments = np.abs((self._others[other].moments - own.moments) / own.uniform).max(axis=0, initial=0)
        of_background = {"moments": _MOMENT_WEIGHT * np.where(np.isfinite(moments), moments, np.inf)}
        if has_indicator := self._times is None and order > other:
            weight = _INDICATOR_WEIGHT_IF_ROUGH if _is_rough(case) else _INDICATOR_WEIGHT
            of_background["J"] = weight * own.steady_indicator.sum() / np.abs(own.uniform)
        self._differences = [
            dict(of_background) if each.background.level or each.background.gradient else {}
            for each in self._cases
        ]
        is_covered = has_indicator and self._mesh.is_grid and not any("J_h" in each for each in self.curves)
        lower = _AGAINST_LOWER_STEADY if is_covered and not _is_rough(case) else _AGAINST_LOWER
        self._compare(self._others[other], partial(np.multiply, order_factor(case, self.orders, lower)))
        if order > other and other - 1 in self._others and _needs_third_order(case):
            self._compare(self._others[other - 1], partial(_one_order_up, other - 1))

    def raise_order(self, target: float, most: int) -> None:
        """Go up while an order or two promise to meet the target. Each costs less than a finer mesh."""
        gain, raised, last_gain = _USUAL_GAIN, 1.0, self._gain_so_far()
        while (room := min(most - self.orders[0], _MOST_RAISES)) > 0 and not _has_singular_edge(
            self._cases[0]
        ):
            before = self.mesh_error
            wanted = target - (self.error - before)
            if not 0 < wanted < before < wanted / gain**room:
                return
            self._others[self.orders[0]] = self.uptake.found
            self.orders = self.orders[0] + 1, self.orders[0]
            self._estimate()
            gain = min(self.mesh_error * raised / before, 1.0)
            tail, usual = (g / (1 - g) for g in (np.clip(gain, _SLOW_GAIN, _SLOWEST_GAIN), _SLOW_GAIN))
            # Two orders that agree far better than the last two did may do so by chance.
            raised, last_gain = max(tail / usual, min(last_gain, _SLOW_GAIN) / gain), gain
            self._differences = [{k: e * raised for k, e in each.items()} for each in self._differences]

    def _gain_so_far(self) -> float:
        """The share of the error that the order below left of the one below that, or 0 if that is unknown."""
        below = [self._others.get(self.orders[0] - k) for k in (1, 2)]
        worst = [max(deviation(self._cases[0], it.curves[0], self.curves[0]).values()) for it in below if it]
        return worst[0] / max(worst[1], _ROUND_OFF) if len(worst) == 2 else 0.0

    def _compare(self, other: Found, estimate: Callable[[NDArray], NDArray]) -> None:
        """Raise each case's differences, by quantity and time, to what another order's suggest."""
        own = self.uptake
        for k, (case, differences) in enumerate(zip(self._cases, self._differences, strict=True)):
            found = {name: estimate(e) for name, e in errors(case, other.curves[k], own.curves[k]).items()}
            if case.patches and self._times is not None:
                curves, earlier = own.curves[k], own.earlier[k]
                scale = np.maximum(scales(case, "J", curves["J"], curves.get("J_h")), np.abs(earlier))
                found["J"] = np.fmax(found["J"], estimate(np.abs(other.earlier[k] - earlier) / scale))
            for name, error in found.items():
                differences[name] = np.maximum(differences.get(name, 0), error)

    def error_parts(self, k: int) -> dict[str, float]:
        floor = _FLOOR_IN_THIN_LAYERS if self._cases[k].peclet > _THIN_LAYERS else _ESTIMATE_FLOOR
        return {
            "mesh": max(
                _ROUND_OFF,
                floor * self._tolerance,
                *(float(error.max()) for error in self._differences[k].values()),
            ),
            "time": self.uptake.time_error,
            "far field": self.uptake.far_error,
            "patch quadrature": self.uptake.quadrature_error,
        } | ({"velocity": error} if (error := max(leg.velocity.error for leg in self._cases[k].legs)) else {})

    @property
    def mesh_error(self) -> float:
        return max(self.error_parts(k)["mesh"] for k in range(len(self._cases)))

    @property
    def error(self) -> float:
        return max(sum(self.error_parts(k).values()) for k in range(len(self._cases)))

    def error_indicator(self, target: float) -> NDArray:
        """The worst quantity's error, at its worst time and at the first and last that fail."""
        if self._times is None:
            return distribute(self.mesh_error, self.uptake.steady_indicator)
        k, name = max(
            ((k, name) for k, found in enumerate(self._differences) for name in found),
            key=lambda pair: self._differences[pair[0]][pair[1]].max(),
        )
        error, problem = self._differences[k][name], self.uptake.problem
        failing = np.flatnonzero(error >= min(target, error.max()))
        chosen = {int(error.argmax()), int(failing[0]), int(failing[-1])}
        background, load = (AXIAL if name == "J_tilde" else UNIFORM), None
        if name in ("J", "Q"):
            background = BackgroundHarmonic.mean_of(self._cases[k].background)
            load = self.uptake.loads[k] if self._cases[k].patches else None
        last = self._times[max(chosen)]
        c = coarse_solution(problem, last, background, load, backward=False, fronts=self._options.fronts)
        indicator_at = partial(uptake_indicator, problem, of_Q=int(name == "Q"), c=c, w=self.uptake.capture)
        return np.max([distribute(error[at], indicator_at(self._times[at])) for at in chosen], axis=0)
