"""Fields on a grid."""

import numpy as np
import pytest

from femcilia.errors import InputError
from femcilia.formats.data_file import DataFile
from femcilia.model import Case
from femcilia.model.patches import Data, Polygon

AXES = {"x": np.array([2, 2.5, 4]), "y": np.array([-1.0, 1]), "z": np.array([0, 1, 1.5, 3])}
POINTS = dict(zip("xyz", np.meshgrid(*AXES.values(), indexing="ij"), strict=True))
VALUES = np.random.default_rng(0).uniform(size=(3, 2, 4))
ROWS = [",".join(map(str, row)) for row in np.stack([*POINTS.values(), VALUES], axis=-1).reshape(-1, 4)]


def table(rows, header="x,y,z,c"):
    return Data(file=DataFile("field.csv", "\n".join([header, *rows]).encode()))


@pytest.mark.parametrize(
    ("low", "high", "m"),
    [
        ((2, -1, 0), (3, 1, 1.5), 0),
        ((2, -1, 0), (3, 1, 1.5), 30),
        ((-0.4, -0.7, 2), (1, 0.2, 3), 3),
        ((-0.4, -0.7, 0.5), (1, 0.2, 2), 0),
        ((0, 0, 0), (2, 1, 1), 1),
    ],
)
def test_a_constant_grid_is_the_solid_box(integrals, bodies, low, high, m):
    data, solid = bodies.sampled(lambda x, y, z: 1 + 0 * x, low, high), bodies.boxes((low, high))
    assert integrals.hard(data, m=m) == pytest.approx(integrals.hard(solid, m=m), rel=1e-8, abs=1e-8)


@pytest.mark.parametrize("lines", [(2, 2, 2), (5, 4, 3), (20, 15, 6)])
def test_a_trilinear_field_round_the_cell_has_its_moments(integrals, bodies, lines):
    data = bodies.sampled(lambda x, y, z: 1 + y + x * y * z, (-2, -2, -2), (2, 2, 2), lines)
    second_moment = 256 / 3 - 4 * np.pi / 15
    assert integrals.of(data) == pytest.approx(64 - 4 / 3 * np.pi, rel=1e-9)
    assert integrals.of(data, lambda r, t: r * np.sin(t), m=1) == pytest.approx(-1j * second_moment, rel=1e-8)
    assert data.values([0.3, 2, 2.01], 1.1, -0.7) == pytest.approx([2.1 - 0.231, 2.1 - 1.54, 0])


def test_every_way_to_save_a_grid_gives_the_trapezoidal_sum(integrals, bodies):
    exact = VALUES
    for axis in AXES.values():
        exact = np.tensordot(np.diff(axis), exact[1:] + exact[:-1], 1) / 2
    shuffled = np.random.default_rng(1).permutation(VALUES.size)
    sparse = dict(zip("xyz", np.meshgrid(*AXES.values(), sparse=True), strict=True))
    for data in (
        table([ROWS[k] for k in shuffled]),
        bodies.data(**AXES, c=VALUES),
        bodies.data(**AXES | {"z": AXES["z"][::-1]}, C=VALUES[..., ::-1]),
        bodies.data(**POINTS, c=VALUES),
        bodies.data(**sparse, c=VALUES.swapaxes(0, 1)),
        bodies.data(**{name: each.ravel()[shuffled] for name, each in (POINTS | {"c": VALUES}).items()}),
    ):
        assert integrals.of(data) == pytest.approx(exact, rel=1e-9)


def test_a_table_in_rho_and_z_is_a_body_of_revolution(integrals):
    data = table([f"{rho},{z},{2 * rho}" for rho in (0, 0.7, 2) for z in (-0.5, 3)], "rho,z,c")
    cylinder = Polygon(vertices=[[0, -0.5], [2, -0.5], [2, 3], [0, 3]])
    assert data.axisymmetric
    assert integrals.of(data) == pytest.approx(
        integrals.of(cylinder, lambda r, t: 2 * r * np.sin(t)), rel=1e-9
    )
    assert data.values(0.6, 0.8, 2) == pytest.approx(2)


def test_a_field_that_falls_to_zero_has_no_jump_and_a_tight_extent(bodies):
    def tent(x, y, z):
        return (x == 0) & (y == 0) & (z == 4)

    data = bodies.sampled(tent, (-8, -8, -8), (8, 8, 8), (17, 17, 17))
    assert not data.sharp
    assert data.extent == pytest.approx((3, np.sqrt(27), 0, np.arctan(np.sqrt(2) / 3), 1))
    assert table(ROWS).sharp


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([*ROWS, "2,-1,1,7"], "line 26 repeats the point x = 2, y = -1, z = 1 of line 3"),
        (ROWS[:8], "x is 2 throughout"),
        (["1e12,0,0,1", *ROWS], "line 2: x is beyond the limit"),
    ],
)
def test_a_bad_table_is_refused_with_the_place(rows, message):
    with pytest.raises(InputError, match=f"field.csv: .*{message}"):
        table(rows)


@pytest.mark.parametrize(
    ("arrays", "message"),
    [
        (AXES, "an array is missing"),
        (AXES | {"c": VALUES[1:]}, r"c \(2, 2, 4\) do not fit"),
        (
            AXES | {"c": np.where(VALUES[1, 0, 2] == VALUES, np.inf, VALUES)},
            r"c\[1, 0, 2\]: c is not a finite",
        ),
        (AXES | {"c": VALUES * 1j}, "c is not an array of real numbers"),
        (AXES | {"c": VALUES.astype(object)}, "holds Python objects"),
        ({"rho": [-1, 1], "z": [2, 3], "c": np.eye(2)}, "rho is negative"),
    ],
)
def test_a_bad_archive_is_refused(bodies, arrays, message):
    with pytest.raises(InputError, match=f"field.npz: .*{message}"):
        bodies.data(**arrays)


def test_a_cut_off_archive_is_refused(bodies):
    content = bodies.data(**AXES, c=VALUES).file.content
    with pytest.raises(InputError, match="damaged"):
        Data(file=DataFile("field.npz", content[:-40]))


@pytest.mark.parametrize("names", ["r theta c", "x y c", "r, θ, c"])
def test_a_commented_header_of_other_coordinates_is_refused(names):
    rows = "2 0 1\n2 90 1\n3 0 1\n3 90 1".replace(" ", "," if "," in names else " ")
    with pytest.raises(InputError, match="line 1 names some of the columns"):
        Data(file=DataFile("a.txt", f"# {names}\n{rows}".encode()))


def test_units_in_a_header_are_not_ignored_in_silence(caplog):
    rows = "\n2,0,1\n2,1,1\n3,0,1\n3,1,1"
    Data(file=DataFile("a.csv", f"rho (a),z (a),c (-){rows}".encode()))
    assert not caplog.text
    Data(file=DataFile("a.csv", f"rho (um),z (um),c{rows}".encode()))
    assert 'the unit "um" is not applied' in caplog.text


def in_case(patch):
    return Case(peclet=1, flow={"mode": 1}, patches=[patch], time={"end": 1}).patches[0]


@pytest.mark.parametrize(
    ("rows", "point"),
    [(ROWS[:5] + ROWS[6:], "x = 2, y = 1, z = 1 "), ([*ROWS[:-1], "4,1,3,NaN"], "x = 4, y = 1, z = 3 ")],
)
def test_a_missing_value_in_the_fluid_is_refused_with_its_place(rows, point):
    with pytest.raises(InputError, match=f"patch 1: field.csv: c is missing at 1 .* the first at {point}"):
        in_case(table(rows))


@pytest.mark.parametrize("missing", ["NaN", "", "#N/A", None])
def test_a_missing_value_in_the_cell_counts_as_zero(missing):
    points = np.mgrid[-1.5:1.6:0.5, -1.5:1.6:0.5, -1.5:1.6:0.5].reshape(3, -1)
    wet = np.linalg.norm(points, axis=0) > 1
    rows = [f"{x},{y},{z},{2 if w else missing}" for x, y, z, w in zip(*points, wet, strict=True)]
    data = in_case(table([row for row in rows if "None" not in row]))
    assert data.values([0.2, 1.25, 1.4], [0, 0, 1.4], 0) == pytest.approx([0, 1, 2])


def test_axes_that_could_be_either_way_round_are_noticed(bodies, caplog):
    bodies.data(**AXES, c=VALUES)
    assert not caplog.text
    assert bodies.data(**AXES, c=VALUES.swapaxes(0, 1)).values(*POINTS.values()) == pytest.approx(VALUES)
    assert "read as c[y, x, z]" in caplog.text
    bodies.data(rho=[0, 1], z=[2, 3], c=[[1, 2], [3, 4]])
    assert "either way round" in caplog.text


def scattered(function, low, high, count, bodies):
    points = np.vstack(
        [bodies.corners(low, high), np.random.default_rng(0).uniform(low, high, (count, len(low)))]
    )
    names = ("x", "y", "z") if len(low) == 3 else ("rho", "z")
    return Data(file=dict(zip(names, points.T, strict=True)) | {"c": function(*points.T)})


@pytest.mark.slow
@pytest.mark.parametrize(
    ("low", "high", "count", "m"),
    [
        ((2, -1, 0), (3, 1, 1.5), 30, 0),
        ((2, -1, 0), (3, 1, 1.5), 3, 6),
        ((-0.4, -0.7, 0.5), (1, 0.2, 2), 30, 0),
    ],
)
def test_a_linear_field_is_the_same_at_scattered_points_as_on_a_grid(integrals, bodies, low, high, count, m):
    def linear(x, y, z):
        return 2 + x - y + z

    data, grid = scattered(linear, low, high, count, bodies), bodies.sampled(linear, low, high)
    assert integrals.hard(data, 6, m) == pytest.approx(integrals.hard(grid, 8, m), rel=2e-5)
    probes = np.random.default_rng(1).uniform(np.subtract(low, 0.2), high, (50, 3)).T
    assert data.values(*probes) == pytest.approx(grid.values(*probes))
    assert data.sharp


def test_scattered_points_in_rho_and_z_may_surround_the_cell(integrals, bodies):
    data = scattered(lambda rho, z: 3 + rho - z, (0, -2), (2, 2), 40, bodies)
    grid = bodies.data(rho=[0, 2], z=[-2, 2], c=[[5, 1], [7, 3]])
    assert integrals.hard(data, 6) == pytest.approx(integrals.hard(grid), rel=2e-5)
    assert data.content == pytest.approx(grid.content, rel=1e-3)


def test_scattered_points_in_a_plane_are_refused():
    x, y = np.random.default_rng(0).uniform(2, 3, (2, 20))
    with pytest.raises(InputError, match="one plane"):
        Data(file={"x": x, "y": y, "z": x + y, "c": x})
