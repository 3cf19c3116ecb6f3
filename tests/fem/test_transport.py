"""The weak form: its matrices, its consistency, its order, and what SUPG is for."""

from dataclasses import replace

import numpy as np
import pytest

from femcilia.fem.condensation import Factorisation
from femcilia.fem.forcing import UNIFORM
from femcilia.fem.integration import load_vector
from femcilia.fem.points import PointValues
from femcilia.fem.space import Space
from femcilia.fem.time.integrator import TimeGoal
from femcilia.fem.time.krylov import KrylovIntegrator
from femcilia.fem.time.monitors import field_monitor
from femcilia.fem.time.solution import identity
from femcilia.fem.time.steady import steady_state
from femcilia.fem.transport import RightHandSide, Transport
from femcilia.geometry import SPHERE
from femcilia.meshing.generated.transfinite import transfinite_mesh
from femcilia.model import Surface
from femcilia.model.flows.blake import Blake
from femcilia.model.flows.sphere_flow import Sinking

FLOW = Blake({1: 1.0, 2: 0.5})
ELEMENTS = [("triangle", p) for p in (1, 2, 3, 4)] + [("quad", p) for p in (1, 2, 3, 4, 6)]


def space_of(elements, order, intervals):
    return Space(
        transfinite_mesh(
            np.linspace(0, 1, intervals + 1), np.linspace(0, np.pi, 2 * intervals + 1), SPHERE, elements
        ),
        order,
    )


def dense(system):
    units = np.eye(system.space.size)
    return [
        np.array([system.space.multiply(m, unit) for unit in units]).T
        for m in (system.mass, system.stiffness)
    ]


def manufactured(r, theta, peclet):
    """c = sin(π ξ)·(2 + cos θ), which is 0 at both ends of the shell, and u·∇c − ∇²c/Pe."""
    sin, cos = np.sin(np.pi * np.log(r)), np.cos(np.pi * np.log(r))
    angular = 2 + np.cos(theta)
    u_r, u_theta = FLOW(r, theta)
    advection = (u_r * np.pi * cos * angular - u_theta * sin * np.sin(theta)) / r
    laplacian = ((np.pi * cos - np.pi**2 * sin) * angular - 2 * np.cos(theta) * sin) / r**2
    return sin * angular, advection - laplacian / peclet


def manufactured_error(elements, order, intervals, peclet):
    """The L² error of a solution that grows as exp(t), so that the time derivative is in the residual too."""
    space = space_of(elements, order, intervals)
    system = Transport(space, FLOW, peclet, Surface(), supg=True)
    metric = system.metric
    exact, steady_source = manufactured(metric.r, metric.theta, peclet)
    load = load_vector(space, metric.volume, (exact + steady_source) * system.test)
    fixed = np.union1d(space.boundaries["cell"].dofs, space.boundaries["far"].dofs)
    found = Factorisation(space, system.stiffness + system.mass, fixed).solve(load)
    values = found[space.element_dofs] @ space.element.tables[0, 0].T
    return np.sqrt((metric.volume * (values - exact) ** 2).sum())


@pytest.mark.parametrize(("elements", "order"), ELEMENTS)
@pytest.mark.parametrize("element_peclet", [1, 10, 1e5])
def test_a_manufactured_solution_converges_at_the_order_of_its_elements(elements, order, element_peclet):
    intervals = 16 if order < 3 else 6
    peclet = element_peclet * 2 * order * intervals / 0.5  # |u| h Pe / 2p, with |u| about a half
    coarse, fine = (manufactured_error(elements, order, n, peclet) for n in (intervals, 2 * intervals))
    assert np.log2(coarse / fine) > order + 0.5  # SUPG's guarantee; Galerkin's p + 1 is the ceiling
    assert fine < 10.0 ** (-order - 0.5)


@pytest.mark.parametrize("elements", ["quad", "triangle"])
def test_the_stabilised_residual_vanishes_for_an_exact_solution(elements):
    """With c = ξ²θ² in the space, the terms that SUPG adds must cancel against those of the source."""
    space, peclet = space_of(elements, 4, 3), 150.0
    plain, stabilised = (Transport(space, FLOW, peclet, Surface(), supg) for supg in (False, True))
    metric = plain.metric
    xi, theta = space.points
    c = (xi * theta) ** 2
    u_r, u_theta = plain.velocity
    laplacian = (2 * theta**2 * (1 + xi) + 2 * xi**2 * (1 + theta / np.tan(theta))) / metric.r**2
    source = c + 2 * xi * theta * (u_r * theta + u_theta * xi) / metric.r - laplacian / peclet
    vector = plain.l2.projection(load_vector(space, metric.volume, c * plain.test))
    applied = [space.multiply(s.mass + s.stiffness, vector) for s in (stabilised, plain)]
    loaded = [load_vector(space, metric.volume, source * s.test) for s in (stabilised, plain)]
    added = applied[0] - applied[1]
    assert np.abs(added).max() > 1e-2
    assert np.abs(added - (loaded[0] - loaded[1])).max() < 1e-10


@pytest.mark.parametrize(("elements", "order"), ELEMENTS)
def test_every_function_is_continuous_across_elements(elements, order):
    space = space_of(elements, order, 4)
    vector = np.random.default_rng(1).normal(size=space.size)
    along = np.linspace(0.03, 0.97, 23)

    def jump(xi, theta, step_xi, step_theta):
        sides = [
            PointValues(space, np.exp(xi + s * step_xi), theta + s * step_theta)(vector) for s in (-1, 1)
        ]
        return np.abs(sides[0] - sides[1]).max()

    assert jump(np.full(23, 0.5), np.pi * along, 1e-8, 0) < 1e-4
    assert jump(along, np.full(23, np.pi / 4), 0, 1e-8) < 1e-4


def test_supg_damps_what_galerkin_leaves_oscillating():
    space = Space(
        transfinite_mesh(
            np.append(0, np.geomspace(0.002, 6, 40)), np.linspace(0, np.pi, 25), SPHERE, "triangle"
        ),
        1,
    )

    def wiggles(supg):
        """How far c strays from 1 upstream, where the fluid has not yet met the cell."""
        system = Transport(space, Blake({1: 1.0}), 1e5, Surface(), supg)
        state = steady_state(system, UNIFORM.terms(system)).state
        xi, theta = space.mesh.points
        return np.abs(state[space.numbering.nodal_dofs[0]][(xi > 0.1) & (theta < 2)]).max()

    assert wiggles(supg=False) > 0.05
    assert wiggles(supg=True) < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, 4, 7, 9])
def test_nothing_grows_where_a_stream_enters(order):
    space = Space(
        transfinite_mesh(np.array([0, 1.5, 3, 3.8, 4.3, 5]), np.array([0, 0.6, 1.4, 2.3, np.pi]), SPHERE),
        order,
    )
    system = Transport(
        space,
        lambda r, theta: tuple(-each for each in Sinking()(r, theta)),
        84.0,
        Surface(damkohler=0.3),
        supg=True,
    )
    mass, stiffness = dense(system)
    assert np.linalg.eigvals(np.linalg.solve(mass, stiffness)).real.min() > 0


def test_krylov_evolution_matches_the_matrix_exponential():
    from scipy.linalg import expm

    space = space_of("quad", 3, 2)
    system = Transport(space, FLOW, 30.0, Surface(damkohler=2), supg=True)
    mass, stiffness = dense(system)
    source, start = mass @ np.random.default_rng(2).normal(size=space.size), np.ones(space.size)
    times = np.array([0.01, 0.3, 2, 40])
    terms = replace(RightHandSide.zero(space.size), source=source, initial=mass @ start)
    solution = KrylovIntegrator().evolve(system, terms, times, field_monitor(), TimeGoal(1e-11, 85))
    rate, value, integral = solution.sample(times, identity, levels=3)
    rest, generator = np.linalg.solve(stiffness, source), np.linalg.solve(mass, stiffness)
    exact = np.array([rest + expm(-generator * t) @ (start - rest) for t in times])
    np.testing.assert_allclose(value, exact, atol=1e-8)
    np.testing.assert_allclose(rate, (rest - exact) @ generator.T, atol=1e-6)
    np.testing.assert_allclose(
        integral, times[:, None] * rest + np.linalg.solve(generator, (start - exact).T).T, atol=1e-7
    )


@pytest.mark.parametrize(("elements", "order"), [("triangle", 1), ("triangle", 4), ("quad", 3)])
def test_the_factors_solve_the_transposed_system_too(elements, order):
    system = Transport(space_of(elements, order, 2), FLOW, 30, Surface(), supg=True)
    free = np.setdiff1d(np.arange(system.space.size), system.fixed)
    load = np.random.default_rng(0).normal(size=system.space.size)
    exact = np.zeros_like(load)
    exact[free] = np.linalg.solve(dense(system)[1][np.ix_(free, free)].T, load[free])
    np.testing.assert_allclose(
        system.shifted(0.0).solve_transposed(load), exact, atol=1e-10 * abs(exact).max()
    )
