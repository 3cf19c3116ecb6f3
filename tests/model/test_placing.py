"""`cell.up`: an outline is placed wherever and however it was saved, and noise is no cause for a refusal."""

import re

import numpy as np
import pytest

from femcilia import Case, Cell, InputError
from tests.model.traced import PIXEL, TOWARDS, VOLUME, errors_of, noisy, pear, pictured


def placed(x, y, up="-y"):
    return Cell(file={"x": x, "y": y}, up=up, scale=PIXEL)


def place_in(message):
    return [float(each) for each in re.search(r"\(x, y\) = \((.+?), (.+?)\)", str(message)).groups()]


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize(("up", "lean"), list(zip(TOWARDS, [0, 43, -31, 12], strict=True)))
def test_an_exact_outline_is_placed_exactly(caplog, up, lean, whole):
    cell = placed(*pictured(pear(70, whole), up, lean), up)
    assert errors_of(cell) < 1e-5
    assert not cell._is_noisy
    assert not caplog.messages


ORDERS = {
    "anticlockwise": lambda x, y: np.arange(len(x))[::-1],
    "from the side": lambda x, y: np.roll(np.arange(len(x)), 17),
    "by x": lambda x, y: np.argsort(x),
    "by y, falling": lambda x, y: np.argsort(-y),
    "shuffled": lambda x, y: np.random.default_rng(0).permutation(len(x)),
    "each point twice": lambda x, y: np.repeat(np.arange(len(x)), 2),
    "twice round": lambda x, y: np.tile(np.arange(len(x)), 2),
    "two rows swapped": lambda x, y: np.r_[:9, 10, 9, 11 : len(x)],
    "second half backwards": lambda x, y: np.r_[:30, len(x) - 1 : 29 : -1],
}


@pytest.mark.parametrize("whole", [True, False])
@pytest.mark.parametrize("order", ORDERS)
def test_the_order_of_the_points_does_not_matter(order, whole):
    x, y = pictured(pear(60, whole))
    rows = ORDERS[order](x, y)
    assert errors_of(placed(x[rows], y[rows])) < 1e-4


@pytest.mark.parametrize("start", [0.3, 1.4])
def test_a_trace_may_overshoot_its_start_or_stop_short_of_it(start):
    overshoot = np.append(pear(80, start=start), 1.01 * pear(80, start=start + 0.01)[:6])
    assert errors_of(placed(*pictured(overshoot))) < 0.015
    assert errors_of(placed(*pictured(pear(80, start=start + 1)[:-8]))) < 1e-3


@pytest.mark.parametrize("count", [3, 40])
def test_a_half_outline_may_come_back_along_its_axis(caplog, count):
    closed = np.append(pear(60, whole=False), np.linspace(-1.4, 1.4, count + 2)[1:-1])
    assert errors_of(placed(*pictured(np.roll(closed, 20)))) < 1e-3
    assert "is taken as the axis" in caplog.text


def test_the_two_sides_are_averaged_with_a_notice_where_they_differ(caplog):
    points = pear(200)
    bump = 0.12 * np.exp(-((points.real / 0.3) ** 2))
    cell = placed(*pictured(points + 1j * bump, lean=0))
    assert errors_of(cell) < 0.01
    assert cell._is_noisy
    assert "averaged" in caplog.text
    assert place_in(caplog.text)[1] == pytest.approx(80, abs=8)


@pytest.mark.parametrize("seed", range(6))
def test_a_nearly_round_cell_keeps_about_the_axis_that_was_given(seed):
    circle = noisy(np.exp(2j * np.pi * np.arange(40) / 40), 0.02, seed)
    frame = placed(*pictured(circle, "y"), "y")._traced.frame
    assert abs(np.degrees(np.angle(frame.direction))) < 25


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("count", [30, 600])
@pytest.mark.parametrize("whole", [True, False])
def test_noise_is_never_refused_or_noticed(caplog, whole, count, seed):
    points = noisy(pear(count, whole), 0.03, seed)
    x, y = pictured(points)
    rows = np.argsort(x)
    cells = placed(x, y), placed(x[rows], y[rows]), Cell(file={"rho": points.imag, "z": points.real})
    assert [cell._fit[0].volume for cell in cells] == pytest.approx([VOLUME] * 3, rel=0.2)
    assert not caplog.messages


def test_a_staircase_of_pixels_is_smoothed(caplog):
    assert errors_of(placed(*np.round(pictured(pear(2000))))) < 0.01
    assert not caplog.messages


@pytest.mark.parametrize("count", [16, 20, 40])
def test_a_straight_side_needs_no_points(count):
    turn = np.linspace(0, 2 * np.pi, count, endpoint=False) + 0.19
    capsule = noisy(0.6 * np.exp(1j * turn) + np.sign(np.cos(turn)), 0.003, 0)
    volume = np.pi * 0.6**2 * (2 + 4 / 3 * 0.6)
    assert placed(*pictured(capsule))._fit[0].volume == pytest.approx(volume, rel=0.05)


def test_a_stray_point_is_named_as_the_file_gives_it():
    x, y = pictured(pear(60))
    x[20] -= 35
    with pytest.raises(InputError) as refusal:
        placed(x, y)
    assert place_in(refusal.value) == pytest.approx([x[20], y[20]], abs=3)


TURN = np.linspace(0, 2 * np.pi, 80, endpoint=False) + 0.02
EIGHT = 1.4 * np.cos(TURN) + 0.7j * np.sin(2 * TURN)
BENT = 2 * np.cos(TURN) + 1j * (0.5 * np.sin(TURN) + np.cos(TURN) ** 3 + np.cos(TURN) ** 2)


@pytest.mark.parametrize(
    ("points", "message"),
    [
        (EIGHT, r"crosses itself near \(x, y\) = \((89|90)\S*, (79|80)"),
        (1j * pear(60), r'line of symmetry lies \d\d° from the direction up.*up = "x" or "-x"'),
        (1j * pear(40, whole=False), r'half outline, give up = "x" or "-x"'),
        (BENT, "line of symmetry"),
        (np.linspace(-1, 1, 20) + 0j, "lie on one line"),
        (pear(6), "at least 5 points from pole to pole"),
    ],
    ids=["eight", "whole on its side", "half on its side", "bent", "line", "hexagon"],
)
def test_what_cannot_be_placed_is_refused_with_its_cause(points, message):
    with pytest.raises(InputError, match=message):
        placed(*pictured(points, lean=0))


def test_pixels_without_a_scale_get_a_notice_with_the_scale_of_unit_volume(caplog):
    x, y = pictured(pear(60) / 2)
    Cell(file={"x": x, "y": y}, up="-y")
    scale = float(re.search(r"scale = (\S+)", caplog.text)[1])
    assert VOLUME * (scale / PIXEL / 2) ** 3 == pytest.approx(4 / 3 * np.pi, rel=2e-3)


HALF, WHOLE = pear(40, whole=False), pear(80)
CROPPED = WHOLE - 1j * WHOLE.imag.min()


@pytest.mark.parametrize(
    ("points", "cause"),
    [
        (WHOLE + 3j, "does not reach the axis"),
        (CROPPED, "only touches the axis"),
        (1j * HALF.conj(), "open across the axis"),
        (1j * (HALF.conj() + 1.4), "open across the axis"),
        (WHOLE * np.exp(0.5j), "not its line of symmetry"),
        (WHOLE[np.argsort(WHOLE.imag)], "sorted by x"),
    ],
    ids=["off the axis", "cropped", "along x", "along x from 0", "leaning", "sorted"],
)
def test_without_up_what_cannot_be_rho_and_z_is_refused_with_that_cure(points, cause):
    with pytest.raises(InputError, match=rf"{cause}.*\bup\b"):
        Cell(file={"x": points.imag, "y": points.real})


def test_without_up_nothing_moves_and_x_and_y_get_a_notice(caplog):
    outline, _ = Cell(file={"x": HALF.imag, "y": HALF.real + 2})._fit
    assert outline.samples[0][[0, -1]].real == pytest.approx([3.4, 0.6], abs=1e-5)
    assert 'up = "-y"' in caplog.text


def test_up_belongs_to_an_outline_and_survives_a_round_trip():
    x, y = pictured(pear(40))
    case = Case(peclet=1, flow={"mode": 1}, cell={"file": {"x": x, "y": y}, "up": "-Y", "scale": PIXEL})
    assert Case.from_dict(case.to_dict(), case.files).geometry == case.geometry
    with pytest.raises(InputError, match='"up" belongs to shape = "outline"'):
        Cell(aspect=2, up="y")


@pytest.mark.parametrize("whole", [True, False])
def test_few_points_with_long_straight_sides_give_their_polygon_s_cell_and_a_notice(caplog, whole):
    """A capsule with points only on its round ends."""
    end = 1 + np.exp(1j * np.linspace(0, np.pi / 2, 4))
    side = np.append(end, -end.conj()[::-1])
    points = np.append(side, side.conj()[-2:0:-1]) if whole else side
    outline, _ = Cell(file={"x": points.imag, "y": points.real}, up="y")._fit
    assert outline.volume == pytest.approx(10 / 3 * np.pi, rel=0.03)
    assert np.abs(place_in(caplog.text)) == pytest.approx([1, 0], abs=0.05)


@pytest.mark.parametrize("seed", range(4))
def test_without_up_a_noisy_half_may_be_sorted_or_come_back_along_its_axis(caplog, seed):
    dense = noisy(pear(200, whole=False), 0.03, seed)
    way_back = np.linspace(-1.4, 1.4, 6)[1:-1]
    closed = noisy(np.append(pear(10, whole=False), way_back), 0.02, seed)
    for points in (dense[np.argsort(dense.real)], closed):
        outline, _ = Cell(file={"rho": points.imag, "z": points.real})._fit
        assert outline.volume == pytest.approx(VOLUME, rel=0.08)
    [notice] = caplog.messages
    assert "taken as the axis" in notice


@pytest.mark.parametrize("scale", ["0.5 um/px", "500 nm per pixel", "2 pixels/µm", "2px / um"])
def test_a_scale_may_name_its_pixels(scale):
    x, y = pictured(pear(70))
    physical = {"radius": "20 um", "speed": "1 mm/s", "diffusivity": "1e-9 m^2/s", "concentration": "1 uM"}
    cell = {"file": {"x": x, "y": y}, "up": "-y", "scale": scale}
    assert errors_of(Case(physical=physical, flow={"mode": 1}, cell=cell).cell) < 1e-5


@pytest.mark.parametrize(("written", "up"), [("\u2212y", "-y"), ("\u2013 X", "-x"), ("+y", "y")])
def test_the_sign_of_up_may_be_typeset(written, up):
    assert errors_of(placed(*pictured(pear(70), up), written)) < 1e-5
