"""The sphere's map, and a second geometry that shows that the finite elements assume no other."""

from dataclasses import dataclass

import numpy as np
import pytest

from femcilia.fem.forcing import UNIFORM
from femcilia.fem.functionals import evaluate, forward_uptake
from femcilia.fem.space import Space
from femcilia.fem.time.solution import STEADY
from femcilia.fem.time.steady import steady_state
from femcilia.fem.transport import Transport
from femcilia.geometry import SPHERE
from femcilia.geometry.sphere import UnitSphere
from femcilia.meshing.plane import PlaneMesh
from femcilia.model import Surface
from femcilia.model.flows.blake import Blake
from femcilia.model.flows.velocity import Still


@dataclass(frozen=True)
class Stretched(UnitSphere):
    """r = exp(ξ + s(η)) with s = bulge·cos 2η·ξ/(1 + ξ): the same fluid, on lines that cross obliquely."""

    bulge: float = 0.3

    def _log_radius(self, xi, eta):
        """ln r, its two first derivatives, and its three second ones."""
        cos, sin, a = self.bulge * np.cos(2 * eta), self.bulge * np.sin(2 * eta), 1 / (1 + xi)
        slopes = 1 + cos * a**2, -2 * sin * xi * a
        return xi + cos * xi * a, slopes, (-2 * cos * a**3, -2 * sin * a**2, -4 * cos * xi * a)

    def to_space(self, xi, eta):
        return np.exp(self._log_radius(xi, eta)[0]), eta

    def gradients(self, xi, eta):
        s, (a, b), _ = self._log_radius(xi, eta)
        return (np.exp(-s) / a, -np.exp(-s) * b / a), (0, np.exp(-s))

    def laplacians(self, xi, eta):
        s, (a, b), (aa, ab, bb) = self._log_radius(xi, eta)
        second = -(aa * (1 + b**2) / a**2 - 2 * ab * b / a + bb) / a
        return np.exp(-2 * s) * (second + (1 - b / np.tan(eta)) / a), np.exp(-2 * s) / np.tan(eta)

    def volume(self, xi, eta):
        s, (a, _), _ = self._log_radius(xi, eta)
        return 2 * np.pi * np.exp(3 * s) * np.sin(eta) * a


def mesh_of(geometry):
    return PlaneMesh.from_grid(
        np.append(0, np.geomspace(0.05, 20, 16)), np.pi * np.linspace(0, 1, 11), geometry
    )


@pytest.mark.parametrize("geometry", [SPHERE, Stretched()], ids=["sphere", "oblique"])
@pytest.mark.parametrize(
    ("flow", "surface", "exact"),
    [(Blake({1: 1.0}), Surface(), 2.283146), (Still(), Surface(damkohler=3), 0.75)],
)
def test_the_uptake_does_not_depend_on_the_map(geometry, flow, surface, exact):
    system = Transport(Space(mesh_of(geometry), 7), flow, 10.0, surface, supg=True)
    terms = UNIFORM.terms(system)
    [uptake] = evaluate(steady_state(system, terms), [forward_uptake(system, terms)], STEADY)
    assert pytest.approx(exact, rel=1e-6) == uptake.J.item()


@pytest.mark.parametrize("geometry", [SPHERE, Stretched()], ids=["sphere", "oblique"])
def test_the_operators_give_the_gradient_and_laplacian_of_a_harmonic_function(geometry):
    system = Transport(Space(mesh_of(geometry), 9), Still(), 1.0, Surface(), supg=False)
    space, metric = system.space, system.metric
    dipole = np.cos(metric.theta) / metric.r**2
    vector = system.l2.projection(space.scatter((dipole * metric.volume) @ space.element.tables[0, 0]))[None]
    near = metric.r < 3
    radial, polar = (each.at_points(space, vector)[0][near] for each in metric.gradient)
    np.testing.assert_allclose(radial, (-2 * dipole / metric.r)[near], atol=1e-7)
    np.testing.assert_allclose(polar, (-np.sin(metric.theta) / metric.r**3)[near], atol=1e-7)
    # The Laplacian holds the gradient over ρ, and with it the gradient's error.
    rho = metric.r * np.sin(metric.theta)
    assert np.abs(rho * metric.laplacian.at_points(space, vector)[0])[near].max() < 1e-5


def test_a_boundary_without_a_name_or_a_condition_is_refused():
    class Walled(UnitSphere):
        def boundaries(self, xi, eta):
            named = super().boundaries(xi, eta)
            return {"lid": named.pop("far")} | named

    class Unnamed(UnitSphere):
        def boundaries(self, xi, eta):
            return super().boundaries(xi, eta) | {"far": np.zeros(xi.shape[1], bool)}

    with pytest.raises(NotImplementedError, match="'lid' has no condition"):
        Transport(Space(mesh_of(Walled()), 1), Still(), 1.0, Surface(), supg=False)
    with pytest.raises(ValueError, match="exactly one name"):
        Space(mesh_of(Unnamed()), 1)


def test_points_in_the_cell_move_out_along_their_rays():
    points = np.array([[0.3, 0, 0.4], [0, 0, 0], [1, 2, 3]]).T
    assert SPHERE.in_fluid(points).tolist() == [False, False, True]
    np.testing.assert_allclose(SPHERE.into_fluid(points).T, [[0.6, 0, 0.8], [0, 0, 1], [1, 2, 3]], atol=1e-15)
