"""Cases in which a wrong answer once passed as converged."""

from functools import partial

import numpy as np
import pytest

import spectral_ref
from femcilia import Ball, Case, Gaussian, solve
from femcilia.fem.time.integrator import TimeGoal
from femcilia.result.measure import deviation


def true_error(case, result, exact):
    return max(deviation(case, vars(result), vars(exact)).values())


def spectral(case, tolerance):
    reference = solve(case, "spectral", tolerance, fields=False)
    assert reference.converged
    return reference


@pytest.mark.slow
def test_a_huge_ball_is_a_uniform_field_and_loosens_nothing():
    uniform = Case(peclet=100, flow={"mode": 2}, time={"at": [1, 30]})
    ball = uniform.replace(background={"level": 0}, patches=[Ball(center=(0, 0, 0), radius=1000)])
    result = solve(ball)
    assert result.converged
    assert true_error(uniform, result, spectral(uniform, 1e-7)) <= min(1e-4, 2 * result.error)


@pytest.mark.parametrize("damkohler", [1e12, 1e16, 1e60])
@pytest.mark.parametrize("time", [None, {"at": [0.5, 3]}])
def test_a_huge_damkohler_number_is_a_perfect_absorber(damkohler, time):
    perfect = Case(peclet=1, flow={"mode": 1}, time=time, solver={"tolerance": 1e-7})
    result = solve(perfect.replace(surface={"damkohler": damkohler}), fields=True)
    exact = solve(perfect, fields=True)
    np.testing.assert_allclose(result.J, exact.J, rtol=1e-7)
    assert result.field().flux(1.0) == pytest.approx(exact.field().flux(1.0), rel=1e-5)


@pytest.mark.parametrize("band", [(20, 44), (100, 125)])
def test_the_estimate_covers_a_narrow_band(band):
    case = Case(peclet=150, flow={"band": band}, background={"gradient": 0.02}, time={"at": [0.03, 0.3, 2]})
    result = solve(case)
    exact = solve(case, tolerance=1e-7)
    assert true_error(case, result, exact) <= 2 * result.error <= 2e-4
    assert exact.converged and exact.dofs < 20_000  # aliased ripples of the series would stall it at 1e-5


@pytest.mark.slow
def test_a_thin_stream_function_is_differentiated_with_a_step_that_suits_it():
    d = 0.003

    def psi(r, theta):
        return d * np.expm1((1 - r) / d) * np.sin(theta) ** 2 / r

    def velocity(r, theta):
        f, slope = d * np.expm1((1 - r) / d) / r, -np.exp((1 - r) / d) / r
        return 2 * f * np.cos(theta) / r**2, -(slope - f / r) * np.sin(theta) / r

    differenced = solve(Case(peclet=1e6, flow={"stream_function": psi}), tolerance=1e-6, fields=False)
    exact = solve(Case(peclet=1e6, flow={"velocity": velocity}), tolerance=1e-8, fields=False)
    assert 0 < differenced.error_parts["velocity"] < 1e-7
    assert abs(differenced.J[0] / exact.J[0] - 1) <= 2 * differenced.error <= 2e-6


def test_a_pure_strain_has_the_uptake_of_its_boundary_layer():
    """Sh → 0.968 Pe^⅓ + a constant (Gupalo and Ryazantsev), so two Péclet numbers give the factor."""

    def psi(r, theta):
        return (r**3 - 2.5 + 1.5 / r**2) * np.sin(theta) ** 2 * np.cos(theta) / 2

    low, high = (
        solve(Case(peclet=peclet, flow={"stream_function": psi}), fields=False) for peclet in (1e3, 8e3)
    )
    assert low.converged and high.converged
    assert (high.J[0] - low.J[0]) / 10 == pytest.approx(0.968, rel=3e-3)


@pytest.mark.slow
def test_a_swimmer_with_a_curved_eddy_converges_at_high_peclet_number_and_to_the_same_in_reverse():
    flows = ({"kind": "swimming", "modes": {1: sign, 2: -4 * sign}, "normalize": True} for sign in (1, -1))
    forward, backward = (solve(Case(peclet=2e5, flow=flow), tolerance=1e-3, fields=False) for flow in flows)
    assert forward.converged and backward.converged
    assert abs(forward.J[0] / backward.J[0] - 1) < forward.error + backward.error


@pytest.mark.slow
def test_a_sharp_front_agrees_with_its_forward_evolution():
    """Two equal legs are evolved forward, which shares neither mesh nor solution with reciprocity."""
    patch = {"shape": "gaussian", "center": (0, 0, 3), "radius": 0.6}
    case = Case(
        peclet=2e4, flow={"mode": 1}, background={"level": 0}, patches=[patch], time={"at": [3, 5, 7]}
    )
    result = solve(case)
    forward = solve(case.replace(flow={"schedule": [{"mode": 1, "until": 0.5}, {"mode": 1}]}), tolerance=1e-3)
    assert result.converged
    assert true_error(case, forward, result) < result.error + forward.error


@pytest.mark.slow
def test_a_probe_at_which_large_harmonics_cancel_converges():
    ball, probe = Ball(center=(-3, 0, 1.3), radius=1.6), (0, 2.2, 0.9)
    still = {"peclet": 30, "flow": {"kind": "none"}, "background": {"level": 0}, "time": {"at": [9]}}
    result = solve(Case(**still, patches=[ball], output={"probes": [probe]}))
    # Without a flow the problem may be turned, until the ball lies on the axis.
    distance = np.linalg.norm(ball.center)
    z = np.dot(probe, ball.center) / distance
    turned = Case(
        **still,
        patches=[Ball(center=(0, 0, distance), radius=1.6)],
        output={"probes": [(np.sqrt(np.dot(probe, probe) - z**2), 0, z)]},
    )
    assert result.converged and true_error(turned, result, solve(turned, tolerance=1e-6)) <= 1e-4


@pytest.mark.slow
def test_a_gradient_in_a_free_stream_is_resolved_by_the_first_mesh():
    case = Case(
        peclet=500, flow={"kind": "sinking"}, background={"gradient": 0.01}, time={"at": [2, 20, 200]}
    )
    result = solve(case)
    assert result.dofs < 5000  # without lines beside the far wake, its error stays near 1e-4 at every order
    assert true_error(case, result, spectral(case, 1e-6)) <= 2 * result.error <= 2e-4


def test_a_patch_that_the_front_cannot_reach_gives_nothing_on_the_first_mesh():
    far = Ball(center=(0, 0, 30), radius=0.2)
    case = Case(peclet=1e4, flow={"mode": 1}, background={"level": 0}, patches=[far], time={"at": [2, 150]})
    result = solve(case)
    assert result.converged and not result.J.any() and result.dofs < 5000


@pytest.mark.slow
def test_a_window_that_eddies_split_gives_what_each_time_gives_alone(monkeypatch):
    flow = {"kind": "swimming", "modes": {1: -0.44, 2: -0.88, 3: -0.78}, "normalize": True}
    case = Case(peclet=2000, flow=flow, surface={"damkohler": 1}, time={"at": [10, 30, 100, 300, 900]})
    alone = [solve(case.with_settings({"time.at": [t]}), tolerance=1e-5).J[0] for t in case.times[::2]]
    # Unsplit, the window would not converge within these.
    monkeypatch.setattr("femcilia.solver.fronts.TimeGoal", partial(TimeGoal, most_steps=150))
    result = solve(case)
    assert result.converged
    np.testing.assert_allclose(result.J[::2], alone, rtol=1e-4)


@pytest.mark.slow
def test_two_orders_that_suddenly_agree_are_doubted():
    """Orders 8 and 9 agree here to 1e-7, and are both off by 5e-7."""
    patch = Gaussian(center=(0.5, 0, 3), radius=0.7)
    case = Case(
        peclet=1e5, flow={"mode": 1}, background={"level": 0}, patches=[patch], time={"at": [2, 5, 8, 12]}
    )
    result = solve(case, tolerance=1e-6)
    problem = spectral_ref.Problem(
        peclet=1e5,
        flow=spectral_ref.Flow.sessile({1: 1}),
        level=0,
        patches=[spectral_ref.Gaussian(patch.center, patch.radius)],
        times=case.times,
    )
    # Twice this resolution changes J by 2e-10. The spectral solver's own search would run out of budget.
    exact = spectral_ref.ElementScheme(modes=96, degree=14, width=0.15, pace=8, outer_radius=30).solve(
        problem
    )
    assert true_error(case, result, exact) < 2 * result.error < 2e-6


@pytest.mark.slow
@pytest.mark.parametrize("surface", [{}, {"damkohler": 0.3}])
def test_a_gradient_above_a_wall_gives_the_same_forward_in_time_as_by_reciprocity(surface):
    """A schedule is evolved forward, where the wall's far elements have decay rates of nearly 0."""
    case = Case(
        peclet=60,
        flow={"mode": 1},
        background={"level": 1, "gradient": 0.01},
        surface=surface,
        domain={"wall": 30},
        time={"at": [0.01, 0.1, 0.7]},
    )
    twice = case.with_settings({"flow": {"schedule": [{"mode": 1, "until": 0.69}, {"mode": 1}]}})
    forward, backward = (solve(each, tolerance=1e-6) for each in (twice, case))
    assert forward.converged and max(deviation(case, vars(forward), vars(backward)).values()) < 1e-6


def test_a_patch_that_is_gone_before_a_switch_still_converges(caplog):
    """Within an outer sphere the field decays to round-off, which has no relative error."""
    case = Case(
        peclet=0.1,
        flow={"mode": 2},
        background={"level": 0},
        patches=[Ball(center=(0, 0, 2), radius=0.5)],
        domain={"radius": 3},
        time={"at": [0.02, 40], "snapshots": [40]},
    )
    switched = case.with_settings({"flow": {"schedule": [{"mode": 2, "until": 7}, {"mode": 1}]}})
    result = solve(switched)
    assert result.converged and "fields" not in caplog.text
    np.testing.assert_allclose(result.Q, solve(case, fields=False).Q, rtol=1e-4)


_EQUALLY_WRONG = {
    "in the tail of a patch": {
        "peclet": 1180,
        "flow": {"mode": 1},
        "background": {"level": 0},
        "patch": [
            {"shape": "gaussian", "center": [0, 0, 2.8], "radius": 1.43, "amplitude": 0.963},
            {"shape": "gaussian", "center": [0.723, -2.786, 3.94], "radius": 0.0965, "amplitude": 0.468},
        ],
        "time": {"at": np.geomspace(0.597, 26.21, 8)},
    },
    "after a switch": {
        "peclet": 0.789,
        "flow": {"schedule": [{"band": [150, 179], "until": 1.0229}, {"mode": 3}]},
        "background": {"level": 0.243, "gradient": 0.0452},
        "domain": {"wall": 2.25},
        "time": {"at": np.geomspace(0.0495, 5.099, 8)},
        "solver": {"tolerance": 1e-5},
    },
    "in steady eddies": {
        "peclet": 7270,
        "cell": {"shape": "spheroid", "aspect": 0.685},
        "flow": {"kind": "swimming", "mode": 7},
    },
    "at the edges of a band": {"peclet": 58.1, "flow": {"band": [1, 36]}, "solver": {"tolerance": 1e-7}},
    "where a thin layer meets a band": {
        "peclet": 73100,
        "flow": {"kind": "swimming", "band": [108, 150]},
        "time": {"at": [0.00751, 167.5]},
        "solver": {"tolerance": 0.01},
    },
    "on a long, slow absorber": {
        "peclet": 543,
        "cell": {"shape": "spheroid", "aspect": 4.65},
        "flow": {"mode": 2},
        "surface": {"damkohler": 36.5},
    },
    "where a wake meets the outer sphere": {
        "peclet": 5780,
        "flow": {"kind": "sinking"},
        "domain": {"radius": 29.2},
    },
    "before diffusion has reached a patch": {
        "peclet": 9340,
        "flow": {"kind": "none"},
        "background": {"level": 0},
        "patch": [{"shape": "ball", "center": [3.518, 1.357, 0.269], "radius": 1.66}],
        "surface": {"damkohler": 0.837},
        "time": {"at": [3.72, 272.3]},
    },
    "where Arnoldi's iteration stagnates": {
        "peclet": 0.843,
        "flow": {"kind": "swimming", "mode": 1},
        "time": {"at": np.geomspace(1.15, 1e4, 12)},
    },
}


# The spectral method refuses the others, or takes too long over them. A finer solve stands in for it there.
_QUICK_BY_MODES = {
    "where a wake meets the outer sphere",
    "before diffusion has reached a patch",
    "where Arnoldi's iteration stagnates",
}


@pytest.mark.slow
@pytest.mark.parametrize("name", _EQUALLY_WRONG)
def test_two_approximations_that_are_equally_wrong_do_not_pass(name):
    case = Case.from_dict(_EQUALLY_WRONG[name])
    result = solve(case, fields=False)
    finer = solve(case, "spectral" if name in _QUICK_BY_MODES else "fem", case.tolerance / 25, fields=False)
    assert max(deviation(case, vars(result), vars(finer)).values()) < result.error < case.tolerance


@pytest.mark.slow
def test_the_ripples_of_a_bands_series_are_seen_though_two_orders_agree():
    """On the first mesh, orders 4 and 5 are equally wrong.

    The spectral method takes no such cap. But the reversed flow has the same uptake (Brenner) from another
    field, and it is a series of the same modes with the opposite signs.
    """
    case = Case(peclet=4.39e5, flow={"band": [87, 119]}, surface={"cap": 68})
    reversed_modes = {n: -amplitude for n, amplitude in case.legs[0].velocity.modes.items()}
    result = solve(case, fields=False)
    reverse = solve(case.replace(flow={"modes": reversed_modes}), tolerance=1e-5, fields=False)
    assert reverse.converged
    assert result.J[0] == pytest.approx(reverse.J[0], rel=min(2 * result.error, 1e-4))


@pytest.mark.slow
def test_a_loose_tolerance_leaves_no_error_in_time_that_a_mesh_would_be_refined_for():
    """Below 2e-3 the orders converge regularly, so every solve aims there, in time as in space."""
    flow = {"schedule": [{"mode": 1, "until": 2}, {"mode": 2, "until": 5}, {"mode": 1}]}
    case = Case(peclet=300, flow=flow, patches=[Ball(center=(0, 0, 2), radius=0.7)], time={"at": [1, 4, 9]})
    result = solve(case, tolerance=0.1)
    assert true_error(case, result, spectral(case, 1e-4)) <= 2 * result.error < 4e-3


def test_the_estimate_covers_a_steady_mode_above_a_wall():
    """Its error arises in the elements that reach to infinity."""
    case = Case(peclet=21.1, flow={"mode": 4}, domain={"wall": 5.18})
    result, finer = (solve(case, tolerance=tolerance, fields=False) for tolerance in (1e-6, 3e-9))
    assert true_error(case, result, finer) + finer.error < result.error


@pytest.mark.parametrize("height", [1.2, 5.18, 50])
@pytest.mark.parametrize("tolerance", [1e-6, 1e-8])
def test_the_estimate_covers_the_series_of_images_above_a_wall(height, tolerance):
    alpha, n = np.arccosh(height), np.arange(1, 100)
    exact = np.sinh(alpha) * np.sum((-1) ** (n + 1) / np.sinh(n * alpha))
    case = Case(peclet=1, flow={"kind": "none"}, domain={"wall": height})
    result = solve(case, tolerance=tolerance, fields=False)
    assert abs(result.J[0] / exact - 1) < result.error <= tolerance


def test_two_orders_that_share_the_steady_error_of_a_gradient_do_not_pass():
    """Orders 4 and 5 are both off by 3e-4 at all late times, and agree within 2e-6."""
    case = Case(
        peclet=5810,
        flow={"kind": "sinking"},
        domain={"radius": 8.15},
        background={"level": 0.505, "gradient": 0.0857},
        surface={"damkohler": 17.7},
        time={"at": [0.913, 2.332, 5.958, 15.22, 38.88, 99.33, 253.8, 648.2]},
    )
    result = solve(case)
    assert true_error(case, result, solve(case, tolerance=1e-5)) < result.error < case.tolerance


def test_a_layer_between_eddies_that_no_order_resolves_is_seen():
    """On the first mesh each order removes only a sixth of the error. The reversed flow has the same J."""
    modes = {1: -0.22, 2: 0.94, 4: 0.61}
    case = Case(peclet=56700, flow={"modes": modes, "normalize": True}, surface={"damkohler": 0.117})
    reverse = case.with_settings({"flow.modes": {n: -amplitude for n, amplitude in modes.items()}})
    result = solve(case, fields=False)
    assert true_error(case, result, solve(reverse, tolerance=1e-5, fields=False)) < 2 * result.error


@pytest.mark.slow
def test_an_early_time_whose_krylov_values_agree_twice_by_chance_does_not_pass():
    patches = [
        Gaussian(center=(1.957, -2.127, -0.238), radius=39.5, amplitude=0.628),
        Gaussian(center=(-0.058, 3.205, 2.393), radius=0.586, amplitude=4.97),
    ]
    flow, time = {"mode": 3, "kind": "swimming"}, {"at": [1.34, 59.76]}
    case = Case(peclet=395, flow=flow, background={"level": 0}, patches=patches, time=time)
    result = solve(case, tolerance=1e-2)
    assert true_error(case, result, solve(case, tolerance=1e-4)) < result.error


@pytest.mark.slow
def test_a_higher_order_is_tried_where_finer_meshes_stop_helping():
    """Order 3 lets a trace of the small ball arrive too early, on every mesh that its indicator leads to."""
    case = Case(
        peclet=21100,
        cell={"aspect": 4.9},
        flow={"kind": "sinking"},
        background={"level": 0},
        patches=[Ball(center=(0.609, -0.427, 0.98), radius=0.125, amplitude=4.84)],
        time={"at": [0.425, 0.9215, 1.998, 4.332, 9.393]},
    )
    assert solve(case).converged
