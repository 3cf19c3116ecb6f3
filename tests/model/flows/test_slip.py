import numpy as np
import pytest

from femcilia.errors import InputError
from femcilia.formats.data_file import DataFile
from femcilia.model import Flow
from femcilia.model.flows.blake import Blake

THETA = np.linspace(0, np.pi, 721)


def from_table(degrees, slip, header="theta,u", **keys):
    text = "\n".join([header, *(f"{a},{u}" for a, u in zip(degrees, slip, strict=True))])
    return Flow(slip=DataFile("stroke.csv", text.encode()), **keys).legs[0].velocity


@pytest.mark.parametrize("kind", ["sessile", "swimming"])
@pytest.mark.parametrize("band", [(30, 90), (0, 40), (100, 120)])
def test_a_band_is_half_a_sine_at_unit_power(band, kind):
    flow = Flow(band=band, kind=kind).legs[0].velocity
    phase = (np.degrees(THETA) - band[0]) / (band[1] - band[0])
    shape = np.sin(np.pi * np.clip(phase, 0, 1))
    slip = flow(1, THETA)[1]
    assert abs(slip / slip.max() - shape).max() < 0.02
    # The power of the modes above n falls as n⁻², which tells what the modes that are left out would add.
    last = max(flow.modes)
    kept, half = (
        Blake({n: b for n, b in flow.modes.items() if n <= top}, flow.swimming).power
        for top in (last, last / 2)
    )
    assert kept + (kept - half) / 3 == pytest.approx(flow.power, abs=(1 - kept) / 5)


def test_a_band_over_the_whole_cell_is_mode_one():
    assert Flow(band=(0, 180)).legs[0].velocity.modes == {1: pytest.approx(1, abs=1e-12)}


def test_a_table_gives_back_its_modes_at_fourth_order():
    modes = {1: 0.8, 2: -1.0, 5: 0.4}

    def error(rows):
        degrees = np.linspace(0, 180, rows)
        found = from_table(degrees, Blake(modes)(1, np.radians(degrees))[1]).modes
        return max(abs(found.get(n, 0) - modes.get(n, 0)) for n in {*found, *modes})

    assert error(37) / error(73) == pytest.approx(16, rel=0.2)
    assert error(181) < 1e-7


def test_a_table_keeps_its_symmetry_in_any_order_and_in_radians():
    angles = np.random.default_rng(0).permutation(np.linspace(0, np.pi, 37))
    flow = from_table(angles, np.sin(2 * angles), header="Theta (rad),U", normalize=True)
    assert flow.mirror_symmetric
    assert flow.modes == {2: pytest.approx(3**0.5)}


def test_a_table_may_leave_out_the_poles_and_the_bare_surface():
    centres = np.arange(2.5, 180, 5)
    assert from_table(centres, np.sin(np.radians(centres))).modes[1] == pytest.approx(1, abs=1e-6)
    degrees = np.arange(0, 181, 2)
    slip = np.where(abs(degrees - 60) < 30, np.cos(np.pi * (degrees - 60) / 60) ** 2, 0)
    assert from_table(degrees[15:46], slip[15:46]).modes == pytest.approx(from_table(degrees, slip).modes)


def test_a_slip_that_the_modes_change_is_noticed(caplog):
    degrees = np.arange(0, 181, 10)
    from_table(degrees, np.sin(np.radians(degrees)))
    assert not caplog.text
    from_table(degrees, np.ones(19))
    assert "is taken as 0" in caplog.text
    from_table(degrees, (degrees == 90) * 1.0)
    assert "miss its slip" in caplog.text


@pytest.mark.parametrize(
    ("degrees", "slip", "message"),
    [
        ([0, 1.5, 3.14], [0, 1, 0], "looks like radians"),
        ([0, 90, 370], [0, 1, 0], "line 4: theta is not between"),
        ([0, 90, 90, 180], [0, 1, 2, 0], "lines 3 and 4 give different u"),
        ([0, 180], [0, 1], "at least 3"),
        ([0, 90, 180], [0, 0, 0], "zero everywhere"),
        ([0, 10, 20, 30], [0, 1, 2, 3], "stops at theta = 30"),
        ([0, 90, 180], [0, 1e7, 0], "line 3: u is beyond the limit"),
    ],
)
def test_a_wrong_table_is_refused(degrees, slip, message):
    with pytest.raises(InputError, match=f"stroke.csv: .*{message}"):
        from_table(degrees, slip)


@pytest.mark.parametrize("signed", [True, False])
@pytest.mark.parametrize("degrees", [np.arange(0, 361, 4), np.arange(-180, 180, 4), np.arange(1, 360, 4)])
def test_a_whole_turn_is_folded_onto_one_meridian(degrees, signed, caplog):
    theta = np.radians(degrees)
    slip = (np.sin(theta) if signed else abs(np.sin(theta))) * (1 + np.cos(theta))
    modes = from_table(degrees, slip).modes
    assert (modes[1], modes[2]) == pytest.approx((1, 1), abs=1e-5)
    assert ("towards larger theta" if signed else "away from +z on both") in caplog.text


def test_rows_without_a_value_are_bridged_with_a_notice(caplog):
    degrees = np.arange(0, 181, 3)
    slip = np.sin(np.radians(degrees)).astype(str)
    slip[[7, 30, 31]] = "", "NaN", "#N/A"
    assert from_table(degrees, slip).modes[1] == pytest.approx(1, abs=1e-5)
    assert "3 row(s) have no u and are left out, the first on line 9" in caplog.text


def test_the_gap_between_two_bands_is_bare(caplog):
    degrees = np.arange(0, 181, 2)
    kept = (degrees <= 40) | (degrees >= 120)
    slip = np.sin(np.pi * degrees / 20) * kept
    assert from_table(degrees[kept], slip[kept]).modes == pytest.approx(from_table(degrees, slip).modes)
    assert "between theta = 40 and 120, so u is taken as 0" in caplog.text
