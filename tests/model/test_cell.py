"""The [cell] and [domain] tables, and the curve that is fitted through an outline."""

import re

import numpy as np
import pytest
from scipy.ndimage import gaussian_filter1d

from femcilia import Case, Cell, InputError

Q = np.linspace(0, np.pi, 200)
RHO, Z = np.sin(Q) * (0.8 + 0.25 * np.cos(Q) + 0.2 * np.cos(2 * Q)), 1.5 * np.cos(Q)


def outline_of(rho, z, **keys):
    return Cell(file={"rho": rho, "z": z}, **keys)._fit


def test_a_dense_table_is_followed_to_rounding():
    outline, misfit = outline_of(RHO, Z)
    assert misfit < 1e-8
    middles = (Q[1:] + Q[:-1]) / 2
    rho = np.sin(middles) * (0.8 + 0.25 * np.cos(middles) + 0.2 * np.cos(2 * middles))
    assert np.abs(outline.height(1.5 * np.cos(middles) + 1j * rho)).max() < 1e-8


WHOLE = np.append(RHO, -RHO[-2:0:-1]), np.append(Z, Z[-2:0:-1])


@pytest.mark.parametrize(
    "points",
    [
        (RHO[::-1], Z[::-1]),
        (-RHO, Z),
        WHOLE,
        [np.roll(each, 77)[::-1] for each in WHOLE],
        [np.append(each, each[0]) for each in WHOLE],
        (np.append(RHO, [0, 0]), np.append(Z, [0, Z[0]])),
        (np.roll(RHO, 50), np.roll(Z, 50)),
        (RHO[1:-1], Z[1:-1]),
    ],
    ids=[
        "upwards",
        "left",
        "whole",
        "from the side",
        "closed",
        "along the axis",
        "half from the side",
        "no poles",
    ],
)
def test_every_way_to_trace_an_outline_gives_the_same_cell(points):
    assert outline_of(*points)[0].volume == pytest.approx(outline_of(RHO, Z)[0].volume, rel=1e-6)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("whole", [False, True])
def test_thirty_noisy_points_are_smoothed(seed, whole):
    rows = np.linspace(0, len(WHOLE[0]) - 13 if whole else len(Q) - 1, 30).astype(int)
    rho, z = np.array(WHOLE)[:, rows] + 0.015 * np.random.default_rng(seed).normal(size=(2, 30))
    outline, misfit = outline_of(rho, z)
    assert 0.005 < misfit < 0.08
    assert outline.area == pytest.approx(outline_of(RHO, Z)[0].area, rel=0.03)


def with_lip(count, height, width):
    """A spheroid with a lip at 1 radian from its top, near (rho, z) = (0.84, 0.65) times 1 + height."""
    angle = np.linspace(0, np.pi, count)
    radius = 1 + height * np.exp(-(((angle - 1) / width) ** 2))
    return np.array([radius * np.sin(angle), 1.2 * radius * np.cos(angle)])


def noticed_place(caplog):
    [notice] = caplog.messages
    return [float(each) for each in re.search(r"misses the outline .* = \((.+?), (.+?)\)", notice).groups()]


@pytest.mark.parametrize(("height", "width"), [(0.1, 0.05), (0.01, 0.02), (-0.08, 0.06)])
@pytest.mark.parametrize("decimals", [5, 15])
def test_a_narrow_lip_or_groove_of_an_exact_table_is_followed(caplog, height, width, decimals):
    outline, misfit = outline_of(*with_lip(1500, height, width).round(decimals))
    rho, z = with_lip(4001, height, width)
    assert misfit < 1e-4
    assert np.abs(outline.height(z + 1j * rho)).max() < 3e-4
    assert not caplog.messages


def test_a_lip_that_stands_out_from_the_noise_is_followed_and_the_noise_is_not(caplog):
    noise = 1 + 2e-4 * np.random.default_rng(0).normal(size=1500)
    outline, misfit = outline_of(*with_lip(1500, 0.02, 0.03) * noise)
    rho, z = with_lip(1500, 0.02, 0.03)
    assert np.abs(outline.height(z + 1j * rho)).max() < 1e-3
    assert misfit > 4e-4
    assert not caplog.messages


def test_a_lip_that_is_too_narrow_is_noticed_with_its_place_each_time(caplog):
    for _ in range(2):
        caplog.clear()
        outline_of(*with_lip(3000, 0.04, 0.008))
        assert noticed_place(caplog) == pytest.approx([0.875, 0.674], abs=0.01)


def test_the_corner_of_an_exact_table_is_rounded_with_a_notice(caplog):
    share = np.linspace(0, 1, 401)
    outline_of(1 - np.abs(2 * share - 1), 1 - 2 * share)
    assert np.abs(noticed_place(caplog)).tolist() in ([1, 0], [0, 1])


def traces(seed):
    """Of the same cell: with jitter, in whole pixels, and in pixels that were smoothed."""
    generator = np.random.default_rng(seed)
    for count in (40, 200):
        yield with_lip(count, 0.15, 0.3) + 3e-3 * generator.normal(size=(2, count))
    pixel = generator.uniform(0.004, 0.01)
    pixels = pixel * (with_lip(800, 0.15, 0.3) / pixel).round()
    yield pixels
    yield gaussian_filter1d(pixels, 3, mode="nearest")


@pytest.mark.parametrize("seed", range(5))
def test_a_noisy_trace_is_smoothed_without_a_notice(caplog, seed):
    for rho, z in traces(seed):
        assert len(outline_of(rho, z)[0].series) < 30
    assert not caplog.messages


def test_an_outline_in_micrometres_takes_its_unit_or_a_scale():
    physical = {"radius": "20 um", "speed": "1 mm/s", "diffusivity": "1e-9 m^2/s", "concentration": "1 uM"}
    for cell in (
        {"file": {"rho (um)": 20 * RHO, "z (um)": 20 * Z}},
        {"file": {"rho": RHO, "z": Z}, "scale": "20 um"},
    ):
        case = Case(physical=physical, cell=cell, flow={"mode": 1})
        assert case.geometry.outline.volume == pytest.approx(outline_of(RHO, Z)[0].volume, rel=1e-8)
        assert Case.from_dict(case.to_dict(), case.files).geometry == case.geometry


MUSHROOM = {"rho": [0, 1, 2, 2, 1.7, 1.7, 0.3, 0.3, 0.3, 0], "z": [1, 1, 1, -1, -1, 0.6, 0.6, -1, -2, -2]}
CROSSED = {"rho": [0, 1, 1, 2, 0.5, 0], "z": [1, 0.8, -0.5, 0, 0, -1]}


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"cell": {"file": CROSSED}}, r"crosses itself near \(rho, z\) = \(1, 0\)"),
        ({"cell": {"file": {"rho": RHO + 0.5, "z": Z}}}, "does not reach the axis.*near"),
        ({"cell": {"file": {"rho": RHO[:120], "z": Z[:120]}}}, "stops short of the axis near"),
        ({"cell": {"file": MUSHROOM}}, "overhangs near"),
        ({"cell": {"file": {"rho": 200 * RHO, "z": 200 * Z}}}, "Give scale"),
        ({"cell": {"file": {"rho": [0, 1, 0], "z": [1, 0, -1]}}}, "at least 5"),
        ({"cell": {"shape": "sphere", "aspect": 2}}, '"aspect" belongs to shape = "spheroid"'),
        ({"cell": {"shape": "spheroid"}}, '"aspect" is missing'),
        ({"cell": {"aspect": 40}}, "between 0.1 and 20"),
        ({"domain": {"wall": 3, "radius": 9}}, "exclude each other"),
        ({"cell": {"aspect": 3}, "domain": {"wall": 2}}, "must clear the cell.*z = -2.08"),
        ({"cell": {"aspect": 3}, "domain": {"radius": 2}}, "does not clear the cell"),
        ({"domain": {"wall": 3}, "flow": {"kind": "swimming", "mode": 1}}, "a swimming cell"),
        ({"domain": {"wall": 3}, "flow": {"kind": "none"}, "background": {"gradient": 1}}, "no steady state"),
        ({"domain": {"wall": 3}, "flow": {"stream_function": lambda r, theta: 0 * r}}, "unit sphere"),
        ({"cell": {"aspect": 3}, "output": {"probes": [0, 0, 1.5]}}, "entry 1.*inside the cell"),
        ({"domain": {"wall": 3}, "output": {"probes": [0, 0, -4]}}, "beyond the end"),
        ({"domain": {"radius": 3}, "output": {"probes": [0, 4, 0]}}, "beyond the end"),
        (
            {
                "domain": {"wall": 3},
                "patch": {"shape": "ball", "center": [0, 0, -5], "radius": 1},
                "time": {"end": 1},
            },
            "no part of it lies in the fluid",
        ),
    ],
)
def test_what_cannot_be_solved_is_refused_with_the_reason(table, message):
    with pytest.raises(InputError, match=message):
        Case.from_dict({"peclet": 1, "flow": {"mode": 1}} | table)


def test_the_fluid_of_a_slender_cell_reaches_inside_the_unit_sphere():
    patch = {"shape": "ball", "center": [0.8, 0, 0], "radius": 0.1}
    case = Case(
        peclet=1,
        cell={"aspect": 5},
        flow={"mode": 1},
        patches=[patch],
        output={"probes": [0.7, 0, 0]},
        time={"end": 1},
    )
    assert case.patches[0].content_in(case.geometry) == pytest.approx(4 / 3 * np.pi * 0.1**3, rel=1e-3)


def test_settings_change_the_shape_and_swap_the_domain_s_end():
    case = Case(peclet=1, flow={"mode": 1}, domain={"radius": 9}).with_settings(
        {"cell.aspect": 2, "domain.wall": 4}
    )
    assert case.to_dict()["cell"] == {"shape": "spheroid", "aspect": 2}
    assert case.to_dict()["domain"] == {"wall": 4}


@pytest.mark.parametrize(("flow", "exponent"), [({"mode": 1}, 0.5), ({"modes": {1: 1}}, 0)])
def test_the_slip_of_an_outline_in_micrometres_grows_with_physical_radius_at_unit_power_only(flow, exponent):
    def slip(radius):
        physical = {"radius": radius, "speed": "1 mm/s", "diffusivity": "1e-9 m^2/s", "concentration": "1 uM"}
        case = Case(physical=physical, cell={"file": {"rho (um)": 20 * RHO, "z (um)": 20 * Z}}, flow=flow)
        return case.legs[0].velocity.slip(np.pi / 2)

    assert slip("40 um") / slip("10 um") == pytest.approx(4**exponent, rel=1e-5)
