"""Capture maps round shaped cells, above a wall and within a sphere, with their tables and figures."""

import numpy as np
import pytest
from matplotlib.colors import LogNorm
from matplotlib.contour import ContourSet

from femcilia import Ball, Case, InputError, capture, solve
from femcilia.plots.canvas import mode_colour, new_figure
from femcilia.result.measure import deviation

ANGLES = np.linspace(0, np.pi, 41)
EGG = {"rho": 0.7 * np.sin(ANGLES) * (1 + 0.2 * np.cos(ANGLES)), "z": 0.3 + 0.9 * np.cos(ANGLES)}
UNITS = {"radius": "10 um", "speed": "0.2 mm/s", "diffusivity": "1e-9 m^2/s", "concentration": "1 uM"}
USUAL = {
    "flow": {"mode": 1},
    "background": {"level": 0},
    "time": {"at": [1, 3]},
    "solver": {"tolerance": 1e-3},
}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("keys", "patch"),
    [
        ({"domain": {"radius": 2.5}, "background": {"level": 0.1}}, Ball(center=(1, 0, 2), radius=0.8)),
        ({"domain": {"wall": 1.5}}, Ball(center=(1.5, 0, -1.3), radius=0.5)),
        ({"cell": {"shape": "spheroid", "aspect": 0.3}}, Ball(center=(0, 0, 0.7), radius=0.28)),
        ({"cell": {"shape": "outline", "file": EGG}}, Ball(center=(0.5, 0, 1), radius=0.5)),
    ],
    ids=["cut by the outer sphere", "cut by the wall", "within r = 1", "cut by an outline"],
)
def test_a_patch_gets_what_a_solve_gives(keys, patch):
    case = Case(**USUAL | keys, peclet=3, patches=[patch])
    total, exact = capture(case, radius=2.5).total(), solve(case, tolerance=1e-5, fields=False)
    assert total.error < 2e-3 and total.Q[-1] > 0
    assert max(deviation(case, vars(total), vars(exact)).values()) <= total.error + exact.error


def test_within_a_sphere_the_steady_chance_is_that_of_two_shells():
    ever, r = capture(Case(peclet=1, flow={"kind": "none"}, domain={"radius": 3})), np.linspace(1, 3, 9)
    assert ever.radius == 3 and ever(r, 0, 0) == pytest.approx((3 / r - 1) / 2, abs=1e-5)
    assert ever.uptake(Ball(center=(0, 0, 5), radius=1)).Q == 0
    with pytest.raises(InputError, match=r"where \[domain\] ends"):
        capture(ever.case, radius=4)


@pytest.mark.slow
def test_a_patch_is_placed_only_in_the_fluid():
    cell = {"shape": "spheroid", "aspect": 2}
    case = Case(peclet=1, flow={"mode": 1}, cell=cell, domain={"wall": 2}, solver={"tolerance": 1e-3})
    ever = capture(case, radius=4)
    placed = ever.placement(Ball(center=(0, 0, 3), radius=0.02))
    table = placed.table()
    assert (
        np.isnan(placed.Q).any() and table["z"].min() >= -2 and np.hypot(table["rho"], table["z"]).min() < 1
    )
    clear = (table["z"] > -1.9) & (np.hypot(table["rho"], table["z"] / 2) > 0.9)
    # So small a ball is a point.
    chance = ever(table["rho"], 0, table["z"])
    assert table["Q"][clear] == pytest.approx(0.02**3 / 3 * chance[clear], rel=3e-3)
    assert ever.converged and np.isfinite(ever.table()["w"]).all()


@pytest.fixture(scope="module")
def in_units():
    case = Case(**USUAL, physical=UNITS, patches=[Ball(center=(0, 0, 2), radius=0.5)])
    return capture(case, radius=4)


def test_a_physical_case_gets_the_si_values_of_a_solve(in_units):
    found, exact = in_units.to_dict()["physical"], solve(in_units.case, fields=False).physical
    of_flow = {"power_W", "attachment_force_N", "swimming_speed_m_per_s"}
    assert found.keys() == exact.keys() - of_flow
    for name, values in found.items():
        assert np.divide(values, exact[name]) == pytest.approx(1, abs=2e-3)


def test_tables_have_a_row_for_each_patch_and_time_or_each_place(in_units):
    found = in_units.uptake([Ball(center=(x, 0, 2), radius=0.5) for x in range(3)])
    table, places = found.table(), in_units.table(t=1)
    assert {len(column) for column in table.values()} == {6}
    assert [table[name][3] for name in ("patch", "t", "Q", "error")] == [1, 3, found.Q[1, 1], found.error[1]]
    assert table["time_s"][3] == pytest.approx(0.15)
    assert places["w"] == pytest.approx(in_units(places["rho"], 0, places["z"], t=1))
    assert places["z_m"] == pytest.approx(1e-5 * places["z"])


def test_the_map_is_drawn_on_a_log_scale_with_contours_and_takes_keywords(in_units):
    ax = in_units.plot(new_figure()[1][0], cmap="magma", vmin=1e-2)
    [image], [contours] = ax.images, [each for each in ax.collections if isinstance(each, ContourSet)]
    assert isinstance(image.norm, LogNorm) and image.get_clim() == (1e-2, 1) and image.cmap.name == "magma"
    assert 0.1 in contours.levels and "0.15 s" in ax.get_title()


def test_modes_have_distinct_colours():
    assert len({mode_colour(sign * n) for n in range(1, 13) for sign in (1, -1)}) == 24
