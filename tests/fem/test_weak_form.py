"""The fast assembly against scikit-fem's own, with the equations written out for the sphere."""

import numpy as np
import pytest
import skfem
from skfem.helpers import dot, grad

from femcilia import Discretization
from femcilia.fem.space import Space
from femcilia.fem.supg import stabilisation_time
from femcilia.fem.transport import Transport
from femcilia.geometry import SPHERE
from femcilia.meshing.generated.transfinite import transfinite_mesh
from femcilia.model import Surface
from femcilia.model.flows.blake import Blake

FLOW, PECLET, DAMKOHLER = Blake({1: 1.0, 2: 0.5}), 700.0, 3.0
DEFAULT_ORDER = Discretization().orders(1e-4)[0]


def with_second_derivatives(basis):
    """scikit-fem has no Hessians of these elements, so its gradients are differenced."""
    step, points = 1e-4, basis.X
    for number, (function,) in enumerate(basis.basis):
        function.hess = np.zeros((2, *function.grad.shape))
        for axis, direction in enumerate(np.eye(2)[:, :, None]):
            # ElementQuadP keeps its last table of polynomials, so each set of points gets a new element.
            ahead, behind = (
                fresh(basis.elem).gbasis(basis.mapping, points + s * step * direction, number)[0].grad
                for s in (1, -1)
            )
            function.hess += basis.mapping.invDF(points)[axis][:, None] * (ahead - behind) / (2 * step)
    return basis


def fresh(element):
    return skfem.ElementQuadP(element.p) if isinstance(element, skfem.ElementQuadP) else element


def by_scikit_fem(space, tau, m):
    def parts(v, w):
        r, theta = np.exp(w.x[0]), w.x[1]
        u = np.array(FLOW(r, theta))
        return r, theta, u, tau * dot(u, grad(v)) / r, 2 * np.pi * r**3 * np.sin(theta)

    @skfem.BilinearForm
    def mass(c, v, w):
        *_, upwind, volume = parts(v, w)
        return c * (v + upwind) * volume

    @skfem.BilinearForm
    def stiffness(c, v, w):
        r, theta, u, upwind, volume = parts(v, w)
        laplacian = (c.hess[0, 0] + c.grad[0] + c.hess[1, 1] + c.grad[1] / np.tan(theta)) / r**2
        azimuthal = (m / (r * np.sin(theta))) ** 2 * c
        diffusion = dot(grad(c), grad(v)) / r**2 + azimuthal * v - (laplacian - azimuthal) * upwind
        return (dot(u, grad(c)) / r * (v + upwind) + diffusion / PECLET) * volume

    @skfem.BilinearForm
    def boundary(c, v, w):
        r, theta = np.exp(w.x[0]), w.x[1]
        mouth = DAMKOHLER / PECLET * (theta < np.pi / 2)
        far = np.maximum(-FLOW(r, theta)[0], 0) + 1 / (r * PECLET)
        return np.where(r < 1.1, mouth, far) * c * v * 2 * np.pi * r**2 * np.sin(theta)

    mesh, element = space.topology, space.element
    basis = with_second_derivatives(skfem.Basis(mesh, fresh(element.element), quadrature=element.rule))
    spheres = mesh.facets_satisfying(lambda x: (x[0] == 0) | (x[0] == 1))
    nodes, weights = element.line_rule
    edges = skfem.FacetBasis(mesh, fresh(element.element), facets=spheres, quadrature=(nodes[None], weights))
    return mass.assemble(basis), stiffness.assemble(basis) + boundary.assemble(edges)


@pytest.mark.parametrize(("elements", "order"), [("triangle", 3), ("quad", 2), ("quad", DEFAULT_ORDER)])
@pytest.mark.parametrize(("supg", "m"), [(False, 0), (True, 0), (True, 3)])
def test_the_matrices_are_those_of_scikit_fem(elements, order, supg, m):
    mesh = transfinite_mesh(np.array([0, 0.3, 1]), np.pi * np.array([0, 0.2, 0.5, 1]), SPHERE, elements)
    space = Space(mesh, order)
    system = Transport(space, FLOW, PECLET, Surface(damkohler=DAMKOHLER, cap=90), supg).harmonic(m)
    tau = supg * stabilisation_time(space, system.metric, system.velocity, PECLET, [space.boundaries["far"]])
    assert not supg or tau.max() > 0.01
    vectors = np.random.default_rng(0).normal(size=(3, space.size))
    for ours, theirs in zip((system.mass, system.stiffness), by_scikit_fem(space, tau, m), strict=True):
        np.testing.assert_allclose(
            [space.multiply(ours, each) for each in vectors], vectors @ theirs.T, atol=1e-8
        )
    assert system.fixed.tolist() == (space.boundaries["axis"].dofs.tolist() if m else [])
