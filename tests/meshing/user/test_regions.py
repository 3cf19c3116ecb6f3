import numpy as np
import pytest

from femcilia.errors import InputError
from femcilia.meshing.user.regions import resolve_regions
from femcilia.model import Case
from femcilia.quadrature.rule import Resolution


def region_case(meshed, shape, name="plume", **options):
    """A case whose patch is the part of surface 5, made by `shape`, that lies in the fluid."""
    script = f"""
    Rectangle(1) = {{0, -6, 0, 6, 12}}; Disk(2) = {{0, 0, 0, 1}};
    BooleanDifference(3) = {{Surface{{1}}; Delete;}}{{Surface{{2}}; Delete;}};
    {shape}
    plume() = BooleanIntersection{{Surface{{5}}; Delete;}}{{Surface{{3}};}};
    BooleanFragments{{Surface{{3, plume()}}; Delete;}}{{}}
    Physical Surface("all") = Surface{{:}}; Physical Surface("Plume") = plume();
    Mesh.MeshSizeMax = 0.3;
    """
    patch = {"shape": "region", "name": name, "amplitude": 2}
    mesh = {"file": meshed(script, **options)}
    return Case(peclet=1, flow={"mode": 1}, time={"at": [1]}, patches=[patch], mesh=mesh)


def volume(case):
    (patch,) = resolve_regions(case).patches
    rule = patch.rule(Resolution(np.geomspace(1, 10, 9), np.linspace(0, np.pi, 9), 10))
    return rule.weights.sum() / patch.amplitude


FRAME = """Rectangle(6) = {2, 0, 0, 3, 3}; Rectangle(7) = {3, 1, 0, 1, 1};
BooleanDifference(5) = {Surface{6}; Delete;}{Surface{7}; Delete;};"""


@pytest.mark.parametrize("options", [{}, {"RecombineAll": 1, "ElementOrder": 2}, {"MshFileVersion": 2.2}])
def test_a_region_with_a_hole_has_its_exact_volume_and_only_its_corners(options, meshed):
    case = region_case(meshed, FRAME, **options)
    assert volume(case) == pytest.approx(2 * np.pi * 3.5 * 8, rel=1e-8)
    (patch,) = resolve_regions(case).patches
    assert [len(loop) for loop in patch.loops] == [4, 4]
    assert patch.values(np.array([2.5, 3.5, 5.5]), np.zeros(3), np.full(3, 1.5)).tolist() == [2, 0, 0]


def test_a_second_order_region_follows_its_curved_edges(meshed):
    torus = 2 * np.pi * 3 * np.pi
    straight, curved = (
        volume(region_case(meshed, "Disk(5) = {3, 0, 0, 1};", ElementOrder=order)) for order in (1, 2)
    )
    assert straight < 0.99 * torus
    assert curved == pytest.approx(torus, rel=3e-5)


@pytest.mark.parametrize("order", [1, 2])
def test_a_region_that_touches_the_cell_leaves_no_gap(order, meshed):
    case = region_case(meshed, "Rectangle(5) = {0, -2, 0, 2, 4};", ElementOrder=order)
    assert volume(case) == pytest.approx(16 * np.pi - 4 * np.pi / 3, rel=1e-8)
    theta = np.linspace(0.01, 3.13, 500)
    just_outside = (1 + 1e-12) * np.array([np.sin(theta), 0 * theta, np.cos(theta)])
    assert (resolve_regions(case).initial_field(*just_outside) == 3).all()


def test_an_unknown_region_is_refused_with_the_names_there_are(meshed):
    with pytest.raises(InputError, match=r'patch 1: mine.msh has no .* "plme".*"Plume", "all"'):
        resolve_regions(region_case(meshed, FRAME, name="plme"))
    with pytest.raises(InputError, match="SaveAll"):
        resolve_regions(region_case(meshed, FRAME, MshFileVersion=2.2, SaveAll=1))
