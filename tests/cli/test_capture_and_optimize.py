import json
from pathlib import Path

import meshio
import numpy as np
import pytest
from typer.testing import CliRunner

from femcilia import CaptureMap, Case, solve
from femcilia.cli.app import app

CASE = """peclet = 5
flow.mode = 1
background.level = 0
time.at = [1, 4]
solver.tolerance = 1e-2
patch = [{ shape = "data", file = "patch.csv" }]
"""


@pytest.fixture(autouse=True)
def in_folder_with_case(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("mine.toml").write_text(CASE)
    Path("patch.csv").write_text("rho,z,c\n0,2,1\n1,2,1\n0,3,1\n1,3,1\n")


def femcilia_(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


@pytest.mark.slow
def test_optimize_writes_a_winner_that_runs_without_the_original():
    done = femcilia_("optimize", "mine.toml", "--modes", "2,-1", "--switches", "0", "--json", "-o", "out")
    report = json.loads(done.stdout)
    Path("patch.csv").unlink()
    winner = Case.from_file("out/best.toml")
    assert done.exit_code == 0 and winner.to_dict()["flow"] == report["flow"] and winner.flow.mode == 2
    assert solve(winner).Q[-1] == pytest.approx(report["objective"])
    assert Path("out/optimize.png").is_file()


def test_optimize_prints_the_gain_over_each_mode():
    done = femcilia_("optimize", "steady", "--set", "peclet=5", "--modes", "1,2", "--tolerance", "1e-2")
    assert "Best at unit power: mode 1\n" in done.stdout and done.stdout.count("%") == 2


def test_a_gain_over_nothing_is_left_blank():
    done = femcilia_("optimize", "steady", "--set", "background.level=0", "--modes", "1")
    assert done.exit_code == 0 and "nan" not in done.stdout


@pytest.mark.slow
def test_capture_writes_the_map_its_table_and_its_figures():
    done = femcilia_("capture", "mine.toml", "--modes", "1,2", "--radius", "3", "-o", "out")
    assert done.exit_code == 0 and "mode 2" in done.stdout
    assert {path.stem for path in Path("out").glob("*.png")} == {"capture", "placement", "winners"}
    grid, chances = meshio.vtu.read("out/capture.vtu"), CaptureMap.load("out")
    assert grid.point_data["w(t=4)"] == pytest.approx(chances(*grid.points.T), abs=1e-6)
    table = np.genfromtxt("out/placement.csv", delimiter=",", names=True)
    above, below = table[table["z"].argmax()], table[table["z"].argmin()]
    assert above["Q"] == above["Q_mode1"] > above["Q_mode2"] == pytest.approx(below["Q_mode2"])
    assert below["Q_mode2"] > below["Q_mode1"]


def test_capture_with_json_writes_nothing():
    report = json.loads(femcilia_("capture", "mine.toml", "--json").stdout)
    assert report["Q"] == pytest.approx(solve(Case.from_file("mine.toml")).Q, rel=1e-2)
    assert not Path("results").exists()


@pytest.mark.parametrize("command", ["capture", "optimize"])
def test_bad_modes_are_bad_input(command):
    done = femcilia_(command, "mine.toml", "--modes", "1;2")
    assert done.exit_code == 2 and "1,2,3" in done.stderr and not Path("results").exists()
