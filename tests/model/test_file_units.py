"""Files and arrays in a case: the units that they state, and saving them."""

import io
import pickle

import numpy as np
import pandas as pd
import pint
import pytest
import tifffile

import femcilia
from femcilia import Case, Data, Flow, InputError
from femcilia.formats.data_file import DataFile
from femcilia.plots.figures import mesh_figure

CELL = {"radius": "10 um", "speed": "100 um/s", "diffusivity": "1e-9 m^2/s", "concentration": "2 uM"}
ROWS = "\n0,20,4\n0,30,4\n10,20,4\n10,30,4"
DEGREES = np.linspace(0, 180, 91)
SINE = np.sin(np.radians(DEGREES))


def case_of(patch=None, flow=None, **physical):
    patches = [] if patch is None else [patch]
    return Case(physical=CELL | physical, flow=flow or {"mode": 1}, patches=patches, time={"at": [1, 2]})


def plume(header, **keys):
    return {"shape": "data", "file": DataFile("plume.csv", (header + ROWS).encode()), **keys}


def reloaded(case):
    return Case.from_dict(case.to_dict(), case.files)


def profile(case):
    return case.patches[0].values(0.5, 0, [1.9, 2.1, 2.9, 3.1]).tolist()


@pytest.mark.parametrize(
    "patch",
    [
        plume("rho (um),z [µm],c (uM)"),
        plume("R (UM),Z （um）,C (uM)"),
        plume("r_um,z_um,c_uM"),
        plume("# r,z,c\n# um,um,uM"),
        plume("r,z,c\n# [um],[um],[uM]"),
        plume("r_micron,z / um,c / umol L-1"),
        plume("R_UM,Z_UM,C_UM"),
        plume("r um,z um,c_umol_per_L"),
        plume("r (um),z (um),c (Mmol/m^3)"),
        plume("r (um),z (um),c (NMOL/ML)"),
        plume("r,z,O2\nmicron,micron,µmol/L"),
        plume("% Length unit,µm\n% r,z,c (mmol/m^3) @ t=0"),
        plume("# first (um),second (um),third (uM)"),
        plume("rho (m),z (m),c (uM)", scale="1 um"),
        plume("rho,z,c", scale=0.1, amplitude=0.5, center=[0, 0, "25 um"]),
        plume("rho (um),z (um),c (nM)", amplitude="1 uM"),
    ],
)
def test_stated_units_are_applied_and_survive_saving_and_a_new_peclet(patch):
    case = case_of(patch)
    for each in (case, pickle.loads(pickle.dumps(case)), case.replace(peclet=3)):
        assert profile(each) == profile(reloaded(each)) == pytest.approx([0, 2, 2, 0])


@pytest.mark.parametrize(
    ("unit", "concentration"), [("MM", "2 mM"), ("Mg/L", "2 mg/L"), ("cells/ML", "2 cells/mL")]
)
def test_a_capital_m_in_a_header_is_milli_with_a_notice(unit, concentration, caplog):
    case = case_of(plume(f"rho (um),z (um),c ({unit})"), concentration=concentration)
    assert profile(case) == pytest.approx([0, 2, 2, 0])
    assert "plume.csv: the unit" in caplog.text


def test_a_finished_patch_is_read_in_the_scales_of_its_case():
    case = case_of(Data(**plume("rho (um),z (um),c (uM)")))
    assert profile(case) == pytest.approx([0, 2, 2, 0])
    assert case.with_settings({"physical.radius": "5 um"}).patches[0].extent.r_min == pytest.approx(4)


@pytest.mark.parametrize(
    ("header", "notice"), [("rho,z,c", "states no unit"), ("rho (px),z (px),c", '"px" is not applied')]
)
def test_lengths_without_a_known_unit_stand_with_a_notice(header, notice, caplog):
    assert case_of(plume(header)).patches[0].extent.r_min == 20
    assert notice in caplog.text


def test_a_stack_has_the_voxels_that_imagej_states():
    stream = io.BytesIO()
    metadata = {"axes": "ZYX", "spacing": 10, "unit": "micron"}
    tifffile.imwrite(
        stream, np.ones((2, 5, 6), np.uint8), imagej=True, resolution=(0.5, 0.5), metadata=metadata
    )
    case = case_of({"shape": "data", "file": DataFile("a.tif", stream.getvalue()), "center": [0.4, 0, 2.5]})
    assert profile(case) == pytest.approx([0, 1, 1, 0])
    assert case.patches[0].content == pytest.approx(0.8)


@pytest.mark.parametrize(
    ("header", "cause"), [("rho (nm),z (nm),c", "wholly inside"), ("rho,z,c (mg/L)", "measure the same")]
)
def test_a_file_whose_units_do_not_suit_its_case_is_refused(header, cause):
    with pytest.raises(InputError, match=cause):
        case_of(plume(header))


@pytest.mark.parametrize(
    "slip",
    [
        {"theta": DEGREES, "u": 0.5 * SINE},
        {"theta (rad)": np.radians(DEGREES).tolist(), "u (µm s-1)": 50 * SINE},
        {"theta": DEGREES, "u": 0.05 * SINE * pint.UnitRegistry()("mm/s")},
        pd.DataFrame({"angle": DEGREES, "u_um_per_s": 50 * SINE, "note": "ok"}).set_index("angle"),
    ],
)
def test_a_slip_may_be_arrays_with_units(slip):
    case = case_of(flow=Flow(slip=slip))
    assert reloaded(case).fingerprint() == case.fingerprint() == case_of(flow={"slip": slip}).fingerprint()
    for each in (case, reloaded(case), reloaded(case.replace(peclet=3))):
        assert each.flow.legs[0].velocity.modes[1] == pytest.approx(0.5, rel=1e-6)


@pytest.mark.parametrize(
    ("concentration", "level", "unit", "per_m3"),
    [
        ("8 mg/L", "4 g/m^3", "mg", 8e3),
        ("1e6 cells/mL", "5e8 /L", "cells", 1e12),
        ("2 µg/mL", "1 mg/L", "ug", 2e6),
    ],
)
def test_concentrations_may_be_by_mass_or_by_count(concentration, level, unit, per_m3):
    case = case_of(concentration=concentration).replace(background={"level": level})
    assert reloaded(case).background.level == 0.5
    assert case.physical.amount_unit == unit
    assert case.physical.rate == pytest.approx(case.physical.clearance * per_m3, rel=1e-12, abs=0)
    with pytest.raises(InputError, match="do not measure the same thing"):
        case.replace(background={"level": "1 uM"})


def test_a_case_of_arrays_is_solved_saved_and_drawn_in_its_own_unit(tmp_path):
    frame = pd.DataFrame({"rho (um)": [0, 0, 10, 10], "z (um)": [20, 30, 20, 30], "c (mg/L)": 4})
    case = case_of({"shape": "data", "file": frame}, concentration="8 mg/L").replace(
        solver={"tolerance": 0.01}
    )
    femcilia.solve(case).save(tmp_path)
    result = femcilia.Result.load(tmp_path)
    assert result.case == case
    assert result.physical["uptake_mg_per_s"] == pytest.approx(result.J * case.physical.rate, abs=0)
    assert "J (mg/s)" in result._repr_html_()
    assert "mg/s" in femcilia.plots.plot_uptake(result).child_axes[1].get_ylabel()
    (label,) = mesh_figure(femcilia.mesh_for(case), case, None).axes[0].texts
    assert label.get_text() == "patch 1"
    assert label.xy[0] < 1 and 2 < label.xy[1] < 3


def test_a_capture_map_reads_a_patch_in_the_scales_of_its_case():
    patch = Data(**plume("rho (um),z (um),c (uM)"))
    found = femcilia.capture(case_of(patch).replace(solver={"tolerance": 0.01}))
    assert pytest.approx(found.uptake(found.case.patches[0]).Q) == found.uptake(patch).Q
    assert found.uptake(patch).Q[-1] > 0
