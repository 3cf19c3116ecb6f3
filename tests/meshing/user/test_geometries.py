"""Users' meshes round other cells, within a sphere, and above a wall."""

import numpy as np
import pytest

from femcilia import Case, InputError, ToleranceWarning, converge, solve
from femcilia.meshing.description import describe
from femcilia.meshing.generated.first_grid import first_grid
from femcilia.meshing.generated.request import MeshRequest
from femcilia.meshing.user.reading import read_mesh
from femcilia.meshing.user.regions import resolve_regions
from tests.meshing.written import mesh_file

PROLATE = {"shape": "spheroid", "aspect": 2}
ANGLES = np.linspace(0, np.pi, 81)
RADII = 1 + 0.3 * np.cos(2 * ANGLES)
# With a waist, and clear of the origin.
PEANUT = {"shape": "outline", "file": "peanut.csv"}
PEANUT_POINTS = np.transpose([RADII * np.sin(ANGLES), 2 + RADII * np.cos(ANGLES)])
BALL = "Disk(1) = {0, 0, 0, 1};"
SPHEROID = "Disk(1) = {0, 0, 0, 2^(2/3), 2^(-1/3)}; Rotate {{0, 0, 1}, {0, 0, 0}, Pi/2} {Surface{1};}"


def still(file=None, **tables):
    files = {"peanut.csv": "\n".join(["rho,z", *(f"{rho},{z}" for rho, z in PEANUT_POINTS)]).encode()}
    if file is not None:
        files["mine.msh"], tables["mesh"] = file.content, {"file": "mine.msh"}
    return Case.from_dict({"peclet": 1, "flow": {"kind": "none"}} | tables, files)


def fluid(hole, radius, floor=None):
    bottom = -2 * radius if floor is None else floor
    return f"""{hole} Disk(2) = {{0, 0, 0, {radius}}};
    Rectangle(3) = {{0, {bottom}, 0, {2 * radius}, {4 * radius}}};
    BooleanIntersection(4) = {{Surface{{2}}; Delete;}}{{Surface{{3}}; Delete;}};
    BooleanDifference(5) = {{Surface{{4}}; Delete;}}{{Surface{{1}}; Delete;}};
    Field[1] = MathEval; Field[1].F = "0.25 * Sqrt(x^2 + y^2)"; Background Field = 1;
    Mesh.MeshSizeExtendFromBoundary = 0; Mesh.MeshSizeFromPoints = 0;"""


@pytest.mark.slow
@pytest.mark.parametrize(
    ("script", "tables", "exact"),
    [
        (fluid(BALL, 5), {"domain": {"radius": 5}}, 1.25),
        (fluid(SPHEROID, 300), {"cell": PROLATE}, 1.3151907222 / 2 ** (1 / 3)),
        (fluid(BALL, 1000, floor=-2), {"domain": {"wall": 2}}, 0.8025830908),
    ],
    ids=["radius", "spheroid", "wall"],
)
def test_a_mesh_from_gmsh_gives_the_closed_form(meshed, script, tables, exact):
    case = still(meshed(script), **tables)
    result = solve(case, tolerance=1e-5, fields=False)
    assert result.converged
    assert result.J[0] == pytest.approx(exact, rel=1e-5)
    assert converge(case, "mesh", order=1, levels=2).studies["mesh"].decays["J"].observed == pytest.approx(
        2, rel=0.15
    )


@pytest.mark.parametrize(
    ("script", "tables", "message"),
    [
        (fluid(BALL, 5), {"domain": {"radius": 6}}, "domain.radius = 6: its outer boundary has radius 5"),
        (fluid(BALL, 5, floor=-2), {"domain": {"radius": 5}}, "radii from 2 to 5"),
        (fluid(BALL, 5, floor=-2), {"domain": {"wall": 3}}, "does not rest on the wall z = -3"),
        (fluid(BALL, 5), {"domain": {"wall": 5}}, "does not rest on the wall"),
        (fluid(BALL, 5), {"cell": PROLATE}, "misses the cell's outline by 0.54"),
        (fluid(SPHEROID, 5), {}, r"not the unit circle.*\[cell\]"),
    ],
)
def test_a_mesh_of_another_domain_is_refused(meshed, script, tables, message):
    with pytest.raises(InputError, match=message):
        solve(still(meshed(script), **tables))


def test_a_hole_close_to_the_outline_is_moved_onto_it_with_a_notice(meshed, caplog):
    geometry = still(cell=PROLATE | {"aspect": 2.005}).geometry
    mesh = read_mesh(meshed(fluid(SPHEROID, 5)), geometry).plane
    assert "moved onto the outline" in caplog.text
    assert np.ptp(mesh.points[1, mesh.boundaries["cell"]], axis=0).sum() == pytest.approx(np.pi)


def polygon_mesh(written, sides, half_axes=(1, 1), bulge=0.0):
    """Thin layers between two polygons, with nodes along their sides. The outer one has the radius 5."""
    corners = np.exp(1j * np.linspace(0, np.pi, sides + 1))
    path = np.interp(np.linspace(0, sides, 4 * sides + 1), np.arange(sides + 1), corners)
    hole = half_axes[0] * path.real + 1j * half_axes[1] * (1 + bulge) * path.imag
    shares = np.append(0, np.geomspace(1e-4, 1, 24))[:, None]
    nodes = hole + shares * (5 * path - hole)
    index = np.arange(nodes.size).reshape(nodes.shape)
    quads = np.stack([index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]], axis=-1)
    return written([nodes.imag.ravel().round(14), nodes.real.ravel()], quads.reshape(-1, 4).tolist())


@pytest.mark.parametrize("sides", [5, 9, 40])
def test_polygons_in_the_place_of_circles_give_the_uptake_between_spheres(written, sides, caplog):
    result = solve(still(polygon_mesh(written, sides), domain={"radius": 5}), tolerance=1e-5, fields=False)
    assert result.J[0] == pytest.approx(1 / (1 - 1 / 5), rel=1e-5)
    assert "moved onto the outline" in caplog.text
    assert "moved onto the sphere" in caplog.text
    assert "joined anew" not in caplog.text


def test_a_polygon_in_a_spheroid_is_moved_onto_it(written, assert_tiles, caplog):
    file = polygon_mesh(written, 8, half_axes=(2 ** (2 / 3), 2 ** (-1 / 3)))
    assert_tiles(read_mesh(file, still(cell=PROLATE).geometry).plane)
    assert "moved onto the outline" in caplog.text


@pytest.mark.parametrize(("sides", "bulge"), [(3, 0), (100, 0.03), (100, -0.03)])
def test_a_rough_polygon_or_another_curve_is_not_taken_for_the_sphere(written, sides, bulge):
    with pytest.raises(InputError, match="not the unit circle"):
        read_mesh(polygon_mesh(written, sides, bulge=bulge))


def test_the_advice_blames_the_domain_only_where_the_mesh_cuts_it_off(meshed):
    flow = {"flow": {"mode": 1}, "peclet": 300}
    with pytest.warns(ToleranceWarning, match="too coarse.*outer sphere") as caught:
        solve(still(meshed(fluid(BALL, 5)), domain={"radius": 5}, **flow), tolerance=1e-6, fields=False)
    assert "too small" not in str(caught[0].message)
    with pytest.warns(ToleranceWarning, match="too small.*r = 5"):
        solve(still(meshed(fluid(BALL, 5, floor=-2)), domain={"wall": 2}), fields=False)


@pytest.mark.parametrize("elements", ["quad", "triangle"])
@pytest.mark.parametrize(
    "tables",
    [
        {"domain": {"radius": 8}, "cell": PEANUT},
        {"cell": PROLATE, "surface": {"cap": 40}},
        {"domain": {"wall": 1.1}},
        {"domain": {"wall": 1}, "cell": PEANUT},
    ],
)
def test_a_written_mesh_reads_back(tables, elements):
    case = still(**tables)
    mesh = first_grid(MeshRequest.for_case(case, 1e-4)).mesh(elements)
    copy = read_mesh(mesh_file(mesh), case.geometry).plane
    assert np.array_equal(copy.elements, mesh.elements)
    assert np.allclose(copy.points, mesh.points, rtol=0, atol=1e-12)
    assert describe(copy) == pytest.approx(describe(mesh))
    assert describe(mesh)["longest_edge"] <= 2 * describe(mesh)["largest_radius"]


def test_a_region_leaves_no_gap_at_a_waist():
    geometry = still(cell=PEANUT).geometry
    file = mesh_file(first_grid(MeshRequest.for_case(still(cell=PEANUT), 1e-4)).mesh())
    case = still(file, cell=PEANUT, patch=[{"shape": "region", "name": "fluid"}], time={"at": [1]})
    rho, z = geometry.meridional(1e-6, np.linspace(0.01, 3.13, 200))
    assert resolve_regions(case).patches[0].values(rho, 0 * rho, z).all()
