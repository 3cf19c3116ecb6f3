"""Python functions as patches."""

import math
import pickle

import numpy as np
import pytest

from femcilia import Case, capture, solve
from femcilia.errors import InputError
from femcilia.model.patches import Ball, FunctionPatch, Gaussian
from femcilia.quadrature.rule import Resolution

BALL = Ball(center=(2, 1, 1.5), radius=0.7)


@pytest.fixture
def rough_tracing(monkeypatch):
    """A tenth of the usual work keeps a test quick."""
    monkeypatch.setattr("femcilia.model.patches.function._JUMP_TARGET", 2e-4)


def traced_ball():
    return FunctionPatch(BALL.values, (2.1, 1, 1.4), 1)


def kink_error(patch, exact, xi, angles, harmonics):
    """The error on a quartic that peaks at every other mesh line, and the rule's estimate of it."""
    rules = [each.rule(Resolution(np.exp(xi), angles, 5, max(harmonics))) for each in (patch, exact)]

    def teeth(x, lines):
        return np.interp(x, lines, np.arange(len(lines)) % 2) ** 4

    f = [teeth(np.log(rule.r), xi) * teeth(rule.theta, angles) for rule in rules]
    errors = [abs(rules[0].harmonic(m) @ f[0] - rules[1].harmonic(m) @ f[1]) for m in harmonics]
    return max(errors) / np.sqrt(rules[1].weights.sum() * (rules[1].weights @ f[1] ** 2)), rules[0].error


def in_box(x, y, z):
    return (abs(x) < 0.5) & (abs(y - 0.2) < 0.5) & (abs(z - 3) < 0.5)


@pytest.mark.parametrize("center", [(3, 0, 1), (0.5, 0.5, 1), (0, 0, -2)])
def test_the_indicator_of_the_bounding_ball_is_the_ball(integrals, center):
    ball = Ball(center=center, radius=1)
    patch = FunctionPatch(ball.values, center, 1)
    assert integrals.hard(patch) == pytest.approx(integrals.hard(ball), rel=1e-8)
    assert integrals.rule(patch, 4).error < 1e-12


def test_a_smooth_function_has_the_harmonics_of_its_closed_form(integrals):
    gaussian = Gaussian(center=(2, 1, 1), radius=0.2)
    patch = FunctionPatch(gaussian.values, (2, 1, 1), 1.4)
    m = 10
    assert integrals.hard(patch, 8, m) == pytest.approx(integrals.hard(gaussian, 8, m), rel=1e-7)


@pytest.mark.slow
@pytest.mark.usefixtures("rough_tracing")
def test_a_jump_is_resolved_as_well_as_the_rule_says(integrals, bodies):
    body = bodies.boxes(((-0.5, -0.3, 2.5), (0.5, 0.7, 3.5)))
    patch = FunctionPatch(in_box, (0, 0, 3), 1, amplitude=2)
    rule = integrals.rule(patch, points=6, harmonics=1)
    exact = [2 * integrals.of(body, lambda r, t: r**-4, points=6, m=m) for m in (0, 1)]
    errors = [abs(rule.harmonic(m) @ rule.r**-4 - exact[m]) / exact[0] for m in (0, 1)]
    assert max(errors) < rule.error < 2e-4
    assert np.array_equal(integrals.rule(pickle.loads(pickle.dumps(patch)), points=6).weights, rule.weights)


@pytest.mark.slow
@pytest.mark.usefixtures("rough_tracing")
@pytest.mark.parametrize("lines", [6, 20])
def test_a_traced_jump_serves_integrands_with_kinks_on_a_finer_mesh(lines):
    xi, angles = np.r_[0, np.linspace(0.5, 1.4, lines), 3], np.r_[0, np.linspace(0.55, 1.5, lines), np.pi]
    error, admitted = kink_error(traced_ball(), BALL, xi, angles, (0, 3))
    assert error < admitted < 2e-4


@pytest.mark.usefixtures("rough_tracing")
@pytest.mark.slow
def test_a_traced_ball_has_the_uptake_and_the_early_field_of_the_ball():
    tables = {"flow": {"mode": 1}, "background": {"level": 0}, "output": {"probes": [[2.2, 1, 1.5]]}}
    found, exact = (
        solve(Case(peclet=5, time={"at": [0.3, 2]}, patches=[patch], **tables), tolerance=1e-2, fields=False)
        for patch in (traced_ball(), BALL)
    )
    assert found.converged
    assert abs(found.J - exact.J).max() < found.error * exact.J.max()
    assert abs(found.probes - exact.probes).max() < found.error * exact.probes.max()


def test_a_narrow_bell_is_not_taken_for_a_jump(integrals):
    bell = Gaussian(center=(3, 0.1, 1), radius=0.02)
    rule = integrals.rule(FunctionPatch(bell.values, (3, 0, 1), 1), points=7)
    assert abs(rule.weights.sum() / integrals.of(bell) - 1) < rule.error < 1e-7


def test_values_are_zero_outside_the_ball_and_may_be_one_number():
    patch = FunctionPatch(function=lambda x, y, z: 2, center=(0, 0, 3), radius=1, amplitude=3)
    assert patch.values(0, 0, [3, 4.1]).tolist() == [6, 0]
    assert patch.moved((0, 0, 4)).values(0, 0, [2.9, 4.1]).tolist() == [0, 6]


def test_a_function_need_not_be_finite_inside_the_cell():
    patch = FunctionPatch(lambda x, y, z: 1 / np.sqrt(x**2 + y**2 + z**2), (0, 0, 0), 2)
    assert patch.content == pytest.approx(6 * np.pi, rel=1e-4)
    assert patch.values(0, 0, [0, 1.25]).tolist() == [0, 0.8]


def test_a_function_must_be_finite_in_fluid_that_lies_within_the_unit_sphere():
    case = Case(peclet=5, flow={"kind": "none"}, cell={"shape": "spheroid", "aspect": 0.25}, time={"at": [1]})
    pole = 0.25 ** (2 / 3)

    def undefined_below(level):
        return FunctionPatch(lambda x, y, z: np.sqrt(z - level), (0, 0, pole + 0.1), 0.2)

    with pytest.raises(InputError, match=r"patch 1: the function .* is nan at"):
        case.replace(patches=[undefined_below(pole + 0.02)])
    assert case.replace(patches=[undefined_below(pole - 0.02)]).patches[0].content_in(case.geometry) > 0
    with pytest.raises(InputError, match=r"patch 1: the function .* is nan at"):
        capture(case, radius=2.1, tolerance=0.1).uptake(undefined_below(pole + 0.02))


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda x, y, z: math.exp(x), "failed on arrays.*TypeError.*numpy.where"),
        (lambda x, y, z: 1 if x > 0 else 0, "failed on arrays.*ValueError"),
        (lambda x: x, "failed on arrays.*argument"),
        (lambda x, y, z: np.linalg.norm([x, y, z]), "another value in an array than alone"),
        (lambda x, y, z: np.array([x, y]), r"shape \(2, 4\) for 4 points"),
        (lambda x, y, z: 1j * x, "complex128"),
        (lambda x, y, z: None, "one real number"),
        (lambda x, y, z: np.sqrt(z - 2.2), r"is nan at \(.*, 2\.\d+\)"),
        (3, "must be a Python function"),
    ],
)
def test_a_bad_function_is_refused(integrals, function, message):
    with pytest.raises(InputError, match=message):
        integrals.rule(FunctionPatch(function, (0, 0, 3), 1), points=4)
