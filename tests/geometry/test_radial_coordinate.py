"""Only a geometry knows what ξ is: with another radial coordinate on the sphere, nothing else may change."""

from dataclasses import dataclass

import numpy as np
import pytest

from femcilia import Ball, Case, Discretization, Flow, capture, solve
from femcilia.geometry import UnitSphere
from femcilia.meshing.generated.first_grid import first_grid
from femcilia.meshing.generated.request import MeshRequest

BALL = Ball(center=(1, 0, 2.5), radius=0.7)


@dataclass(frozen=True)
class Rescaled(UnitSphere):
    """ξ = factor·ln r."""

    factor: float = 1.0

    def to_space(self, xi, eta):
        return super().to_space(np.divide(xi, self.factor), eta)

    def xi_at(self, radius):
        return self.factor * super().xi_at(radius)

    def radius_at(self, xi):
        return super().radius_at(np.divide(xi, self.factor))

    def gradients(self, xi, eta):
        (radial, _), of_eta = super().gradients(xi / self.factor, eta)
        return (self.factor * radial, 0), of_eta

    def laplacians(self, xi, eta):
        of_xi, of_eta = super().laplacians(xi / self.factor, eta)
        return self.factor * of_xi, of_eta

    def volume(self, xi, eta):
        return super().volume(np.divide(xi, self.factor), eta) / self.factor


@pytest.fixture(params=[1 / 8, 8])
def assert_unchanged(request, monkeypatch):
    def check(measure, **tables):
        expected = measure(Case(**tables))
        monkeypatch.setattr(
            "femcilia.model.case.fluid_round",
            lambda _, domain: Rescaled(domain.radius or np.inf, request.param),
        )
        rescaled = Case(**tables)
        assert isinstance(rescaled.geometry, Rescaled)
        assert measure(rescaled) == pytest.approx(expected, rel=1e-7)

    return check


def shear_layer(r, theta):
    return (r - 1) ** 2 * np.exp(-(((r - 4) / 0.3) ** 2)) * np.sin(theta) ** 2


@pytest.mark.parametrize(
    "tables",
    [
        {"flow": {"mode": 1}, "surface": {"cap": 50}},
        {"flow": {"band": [40, 44]}},
        {"flow": {"modes": {1: 1, 40: 30}}},
        {"flow": Flow(stream_function=shear_layer)},
        {"flow": {"kind": "sinking"}, "domain": {"radius": 8}},
        {"flow": {"mode": 2}, "patches": [BALL], "time": {"at": [0.1, 5]}, "background": {"gradient": 0.1}},
    ],
)
def test_the_first_mesh_is_the_same_in_the_fluid(assert_unchanged, tables):
    def lines(case):
        grid = first_grid(MeshRequest.for_case(case, 1e-4))
        return np.append(case.geometry.radius_at(grid.xi), grid.eta)

    assert_unchanged(lines, peclet=30, **tables)


@pytest.mark.parametrize(
    ("options", "tables"),
    [
        ({}, {"flow": {"band": [30, 60]}, "output": {"probes": [0, 1, 1.2]}}),
        ({}, {"flow": {"mode": 1}, "patches": [BALL.moved((0, 0, 2))], "time": {"at": [1]}}),
        (
            {"discretization": Discretization(elements="unstructured")},
            {"flow": {"mode": 1}, "surface": {"cap": 70}},
        ),
        ({"method": "spectral"}, {"flow": {"mode": 1}}),
        ({"method": "spectral"}, {"flow": {"mode": 1}, "domain": {"radius": 5}}),
    ],
)
def test_uptake_estimate_and_field_are_the_same(assert_unchanged, options, tables):
    def numbers(case):
        result = solve(case, tolerance=1e-2, fields=True, **options)
        return np.hstack([result.J, result.dofs, result.error, result.field()([1.2, 2], 0, [0.3, 1])])

    assert_unchanged(numbers, peclet=10, **tables)


def test_a_capture_map_is_the_same(assert_unchanged):
    def numbers(case):
        uptake = capture(case, radius=3.5, tolerance=1e-2).uptake(BALL)
        return np.append(uptake.Q, uptake.error)

    assert_unchanged(numbers, peclet=10, flow={"mode": 1}, surface={"cap": 70})
