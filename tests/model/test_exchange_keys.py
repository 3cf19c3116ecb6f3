"""The keys of a value, a release, a ring, decay and sources: their units, and what is refused."""

import math
import pickle

import numpy as np
import pytest

from femcilia import Ball, Case, InputError, Reaction, solve

# a = 10 µm, U = 100 µm/s and D = 500 µm²/s, and c = 1 is 2 µM, which is 2e-6 fmol/µm³.
PHYSICAL = {"radius": "10 um", "speed": "100 um/s", "diffusivity": "500 um^2/s", "concentration": "2 uM"}
BALL = {"shape": "ball", "center": [0, 0, 3], "radius": 0.5}


def in_units(**tables):
    return Case.from_dict({"physical": PHYSICAL, "flow": {"mode": 1}} | tables)


def test_each_key_takes_its_unit():
    case = in_units(
        surface={"damkohler": "25 um/s", "release": "0.2 amol/um^2/s"},
        reaction={"decay": "7200 /h"},
        source=[BALL | {"amplitude": "60 uM/min"}],
        output={"plume": ["20 nM", 0.3]},
    )
    found = [case.surface.damkohler, case.surface.release, case.reaction.decay, case.sources[0].amplitude]
    assert found == pytest.approx([0.5, 2, 0.2, 0.05])
    assert case.output.plume == (0.01, 0.3)
    assert in_units(surface={"value": "5 uM"}).surface.value == 2.5
    assert Case.from_dict(case.to_dict()) == case and case.to_dict()["reaction"] == {"decay": "7200 /h"}


@pytest.mark.parametrize("tables", [{}, {"cell.aspect": 3}, {"surface.ring": [20, 70], "cell.aspect": 0.5}])
def test_a_whole_cells_release_stays_the_same_when_its_active_part_changes(tables):
    case = in_units(surface={"release": "3.6 fmol/h"}).with_settings(tables)
    for copy in (case, Case.from_dict(case.to_dict()), pickle.loads(pickle.dumps(case))):
        result = solve(copy, tolerance=1e-2, fields=False)
        assert result.physical["uptake_mol_per_s"] == pytest.approx([-1e-18], rel=1e-12, abs=0)


def test_a_total_becomes_a_plain_flux_when_the_units_are_dropped():
    case = in_units(surface={"release": "3.6 fmol/h", "cap": 90})
    plain = Case.from_dict(case.with_settings({"peclet": 2}).to_dict())
    assert (
        plain.surface.release == case.surface.release == pytest.approx(1e-3 / (2e-6 * 500 * 10 * 2 * np.pi))
    )


@pytest.mark.parametrize(
    ("centre", "tables", "volume"),
    [
        ([0, 0, 3], {}, 4 / 3 * math.pi * 0.5**3),
        ([0, 0, 0.8], {}, 4 / 3 * math.pi * 0.5**3 - math.pi * 0.7**2 * (0.64 + 2.4 - 0.75) / 9.6),
        ([2, 0, -3], {"domain": {"wall": 3}}, 2 / 3 * math.pi * 0.5**3),
        ([0, 2.5, 0], {"cell": {"aspect": 2}}, 4 / 3 * math.pi * 0.5**3),
    ],
    ids=["whole", "less the lens in the cell", "half above a wall", "beside a spheroid"],
)
def test_a_sources_total_is_spread_over_its_part_in_the_fluid(centre, tables, volume):
    [source] = in_units(source=[BALL | {"center": centre, "amplitude": "2 fmol/s"}], **tables).sources
    assert source.amplitude * volume == pytest.approx(2 / (2e-6 * 100 * 10**2), rel=1e-7)


@pytest.mark.parametrize(
    ("unit", "keys", "rate", "notice"),
    [
        ("uM/s", {}, 0.15, ""),
        ("uM", {}, 3, "no known unit of concentration per time"),
        ("uM/s", {"amplitude": "2 fmol/s"}, 100 / np.pi, ""),
    ],
)
def test_a_sources_file_holds_concentrations_per_time(caplog, unit, keys, rate, notice):
    cylinder = {"rho (um)": [0, 10, 0, 10], "z (um)": [20, 20, 30, 30], f"c ({unit})": [3] * 4}
    case = in_units(source=[{"shape": "data", "file": cylinder} | keys])
    for copy in (case, Case.from_dict(case.to_dict(), case.files), case.with_settings({"peclet": 3})):
        assert copy.sources[0].values(0.5, 0, 2.5) == pytest.approx(rate)
    assert notice in caplog.text and bool(caplog.text) == bool(notice)


def test_a_patchs_file_that_is_passed_as_a_source_is_read_as_the_saved_case_reads_it():
    cylinder = {"rho (um)": [0, 10, 0, 10], "z (um)": [20, 20, 30, 30], "c (uM)": [3] * 4}
    with_patch = in_units(patch=[{"shape": "data", "file": cylinder}], time={"at": [1]})
    case = with_patch.replace(sources=with_patch.patches)
    for copy in (case, Case.from_dict(case.to_dict(), case.files)):
        assert copy.patches[0].values(0.5, 0, 2.5) == pytest.approx(1.5)
        assert copy.sources[0].values(0.5, 0, 2.5) == pytest.approx(3)


@pytest.mark.parametrize(("unit", "as_source", "as_patch"), [("uM/s", 0.15, 3), ("uM", 3, 1.5)])
@pytest.mark.parametrize("only_its_file", [False, True])
def test_a_sources_file_that_is_passed_as_a_patch_is_read_as_the_saved_case_reads_it(
    unit, as_source, as_patch, only_its_file
):
    cylinder = {"rho (um)": [0, 10, 0, 10], "z (um)": [20, 20, 30, 30], f"c ({unit})": [3] * 4}
    with_source = in_units(source=[{"shape": "data", "file": cylinder}], time={"at": [1]})
    [source] = with_source.sources
    case = with_source.replace(patches=[{"shape": "data", "file": source.file} if only_its_file else source])
    for copy in (case, Case.from_dict(case.to_dict(), case.files), case.with_settings({"peclet": 3})):
        assert copy.sources[0].values(0.5, 0, 2.5) == pytest.approx(as_source)
        assert copy.patches[0].values(0.5, 0, 2.5) == pytest.approx(as_patch)


@pytest.mark.parametrize(
    "shape", [BALL, {"shape": "data", "file": {"rho": [0, 1, 0, 1], "z": [2, 2, 3, 3], "c": [3] * 4}}]
)
def test_a_patch_and_a_source_with_units_cannot_change_places(shape):
    case = in_units(
        patch=[shape | {"amplitude": "1 uM"}], source=[shape | {"amplitude": "1 fmol/s"}], time={"at": [1]}
    )
    with pytest.raises(InputError, match='source 1: amplitude: "1 uM" does not fit'):
        case.replace(sources=case.patches)
    with pytest.raises(InputError, match='patch 1: amplitude: "1 fmol/s" does not fit'):
        case.replace(patches=case.sources)


def test_a_rate_may_be_spelled_with_per():
    assert in_units(reaction={"decay": "120 per minute"}).reaction.decay == pytest.approx(0.2)


@pytest.mark.parametrize("ring", [(0, 0.01), (40, 40.01), (179.99, 180)])
def test_the_narrowest_ring_is_accepted_at_any_angle(ring):
    assert in_units(surface={"ring": ring}).surface.ring == ring


def test_a_release_is_counted_as_the_concentration_is():
    by_mass = in_units(physical=PHYSICAL | {"concentration": "2 mg/L"}, surface={"release": "1 pg/s"})
    assert by_mass.surface.release == pytest.approx(1 / (2e-6 * 500 * 10 * 4 * np.pi))
    with pytest.raises(InputError, match="do not measure the same thing"):
        in_units(surface={"release": "1 pg/s"})


def test_python_takes_sources_and_a_reaction():
    case = Case(
        peclet=1, flow={"mode": 1}, sources=[Ball(center=(1, 0, 3), radius=1)], reaction=Reaction(decay=2)
    )
    assert not case.axisymmetric
    assert case.with_settings({"source.0.radius": 2}).sources[0].radius == 2
    assert list(case.to_dict()) == ["peclet", "flow", "reaction", "source"]


def test_a_setting_displaces_the_keys_that_it_excludes():
    case = Case(peclet=1, flow={"mode": 1}, surface={"damkohler": 2, "release": 1, "cap": 30})
    changed = case.with_settings({"surface.value": 1, "surface.ring": [10, 20]})
    assert changed.to_dict()["surface"] == {"ring": [10, 20], "value": 1}


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        ({"surface": {"value": 1, "release": 1}}, 'surface: "value" prescribes c on the cell, and "release"'),
        ({"surface": {"value": 0, "damkohler": 1}}, '"damkohler" its flux'),
        ({"surface": {"cap": 30, "ring": [40, 50]}}, "both say which part is active"),
        ({"surface": {"ring": [75, 40]}}, "surface.ring: .* must rise"),
        ({"surface": {"ring": 40}}, "surface.ring: must be two angles"),
        ({"surface": {"ring": {"from": 40, "to": 75}}}, "surface.ring: must be two angles"),
        ({"surface": {"ring": np.array(40)}}, "surface.ring: must be two angles"),
        ({"surface": {"ring": [40, 40.009]}}, "surface.ring: .* must rise"),
        ({"source": [BALL | {"center": np.array(3)}]}, "source 1: center: must be a point"),
        ({"surface": {"damkohler": 0, "release": 1}}, "surface.damkohler: .* leave it out"),
        ({"surface": {"decay": 1}}, "Did you mean reaction.decay"),
        ({"source": [BALL | {"rate": 1}]}, 'source 1: unknown key "rate". Did you mean "amplitude"'),
        ({"surface": {"ring": [40, 190]}}, "must be between 0 and 180"),
        ({"surface": {"release": "2 uM"}}, "surface.release: .* neither an amount per time"),
        ({"surface": {"damkohler": "2 /s"}}, "surface.damkohler: .* is not a transfer speed"),
        ({"reaction": {"decay": -1}}, "reaction.decay: must be 0 or more"),
        ({"decay": 1}, r"It belongs under \[reaction\]"),
        ({"source": [BALL | {"amplitude": "2 uM"}]}, "source 1: amplitude: .* nor a concentration per time"),
        ({"source": [BALL, BALL | {"shape": "depleted"}]}, "source 2: .* cannot be a source"),
        ({"source": [BALL | {"raduis": 1}]}, 'source 1: unknown key "raduis"'),
        ({"source": [BALL | {"center": [0, 0, 0]}]}, "source 1: it lies wholly inside the cell"),
        ({"source": [BALL | {"center": [1, 0, 3]}], "output": {"plume": 0.1}}, "measured round the axis"),
        ({"time": {"end": 1}, "output": {"plume": 0.1}}, "measured in the steady state"),
        ({"output": {"plume": [0.1, 0]}}, "output.plume, entry 2: must be greater than 0"),
        (
            {"background": {"gradient": 0.1}, "domain": {"radius": 5}, "reaction": {"decay": 1}},
            "a gradient that decays leaves no trace",
        ),
    ],
)
def test_what_has_no_meaning_is_refused_with_the_reason(tables, message):
    with pytest.raises(InputError, match=message):
        in_units(**tables)
