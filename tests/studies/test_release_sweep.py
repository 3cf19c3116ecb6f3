"""Sweeps of cells that release, solute that decays, and sources, against plain solves."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from femcilia import Case, solve, sweep
from femcilia.studies.sweep.record import Record
from femcilia.studies.sweep.study import _expand, _share
from femcilia.studies.sweep.variations import variations

TOLERANCE = 1e-3
UNITS = {"radius": "10 um", "speed": "200 um/s", "diffusivity": "1e-9 m^2/s", "concentration": "2 uM"}
PLAIN = Case(peclet=2, flow={"mode": 1}, solver={"tolerance": TOLERANCE})
BALL = {"shape": "ball", "center": [0, 0, 3], "radius": 1}


def swept(case, vary, **arguments):
    with ThreadPoolExecutor(1) as executor:
        return sweep(case, vary, executor=executor, **arguments)


def test_sources_share_a_solve_and_each_gets_its_own_answer():
    case = PLAIN.replace(sources=[BALL], reaction={"decay": 0.1}, surface={"damkohler": 3, "release": 1})
    centres = [[0, 0, 3], [2, 0, -1]]
    cases = [case.with_settings({"source.0.center": centre}) for centre in centres]
    assert len(_share(dict(zip("ab", cases, strict=True)), "fem")) == 1
    for row, each in zip(swept(case, {"source.0.center": centres}).rows, cases, strict=True):
        alone = solve(each, fields=False)
        for name in ("J", "surface_concentration"):
            assert row[name] == pytest.approx(getattr(alone, name)[0], rel=2 * TOLERANCE)


def test_a_decaying_gradient_does_not_cost_the_other_cases_their_reciprocity():
    case = PLAIN.replace(reaction={"decay": 0.1}, time={"at": [1]})
    cases = {str(slope): case.with_settings({"background.gradient": slope}) for slope in (0, 1, 2)}
    assert [list(job.cases) for job in _share(cases, "fem")] == [["0"], ["1", "2"]]


def test_plume_and_enhancement_are_columns_in_units_and_panels(tmp_path):
    case = PLAIN.replace(
        physical=UNITS,
        flow={"kind": "none"},
        background={"level": 0},
        surface={"release": 1},
        output={"plume": [0.25], "enhancement": True},
    )
    result = swept(case, {"surface.release": [1, 2]})
    for row, release in zip(result.rows, (1, 2), strict=True):
        # c = release/r.
        volume = 4 / 3 * np.pi * ((release / 0.25) ** 3 - 1)
        assert row["surface_concentration_mol_per_m3"] == pytest.approx(2e-3 * release, rel=TOLERANCE)
        assert row["enhancement"] == pytest.approx(1, rel=TOLERANCE)
        assert row["plume_1_volume"] == pytest.approx(volume, rel=100 * TOLERANCE)
        assert row["plume_1_volume_m3"] / row["plume_1_volume"] == pytest.approx(1e-15, rel=1e-9, abs=0)
    assert result.plot().lines[0].get_ydata() == pytest.approx([1, 2], rel=TOLERANCE)
    result.save(tmp_path)
    assert "plume_1_z_max_m" in (tmp_path / "sweep.csv").read_text()


def test_an_answer_that_was_kept_without_surface_concentration_gains_it(tmp_path):
    case = PLAIN.replace(physical=UNITS, surface={"damkohler": 3, "cap": 90})
    [key], cases, _ = _expand(case, variations(case, {"flow.mode": [1]}, None), "fem", lambda _: None)
    answer = solve(case, fields=False).to_dict()
    mean = answer.pop("surface_concentration")
    in_si = answer["physical"].pop("surface_concentration_mol_per_m3")
    Record(tmp_path).add({key: answer}, cases)
    result = swept(case, {"flow.mode": [1]}, folder=tmp_path)
    assert result.reused == 1
    assert [result.rows[0]["surface_concentration"]] == pytest.approx(mean)
    assert [result.rows[0]["surface_concentration_mol_per_m3"]] == pytest.approx(in_si)
