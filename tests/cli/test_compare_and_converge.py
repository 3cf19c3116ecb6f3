import csv
import json
from pathlib import Path

import pytest
from typer.testing import CliRunner

from femcilia.cli.app import app


@pytest.fixture(autouse=True)
def case_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("cell.toml").write_text("peclet = 2\n[flow]\nmode = 1\n")


def femcilia(line):
    return CliRunner().invoke(app, line.split(), catch_exceptions=False)


def rows(path):
    with Path(path).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_compare_as_json_writes_nothing():
    done = femcilia("compare cell.toml --json")
    found = json.loads(done.stdout)
    assert (done.exit_code, found["agree"], found["t"]) == (0, True, None)
    assert found["difference"] == pytest.approx(abs(found["other"]["J"][0] / found["fem"]["J"][0] - 1))
    assert not Path("results").exists()


@pytest.mark.slow
def test_the_table_that_run_writes_agrees_with_its_own_case_and_no_other():
    case = "cell.toml --set time.at=[1,2] --set background.gradient=0.1"
    femcilia(f"run {case} -o mine")
    done = femcilia(f"compare {case} --against mine/uptake.csv")
    assert done.exit_code == 0
    assert "Compared J, Q, J_h, J_tilde" in done.stdout
    assert [row["J_other"] for row in rows("results/cell/compare.csv")] == [
        row["J"] for row in rows("mine/uptake.csv")
    ]
    assert Path("results/cell/compare.png").read_bytes().startswith(b"\x89PNG")

    done = femcilia(f"compare {case} --against mine/uptake.csv --set peclet=2.1 --json")
    assert (done.exit_code, json.loads(done.stdout)["agree"]) == (1, False)


def test_a_steady_disagreement_is_printed_with_its_hint_and_drawn():
    Path("mine.txt").write_text("J\n12.56637\n")
    done = femcilia("compare cell.toml --set flow.kind=none --against mine.txt --format svg")
    assert done.exit_code == 1
    assert "DISAGREE" in done.stdout
    assert "times 4π" in done.stdout
    assert Path("results/cell/compare.svg").is_file()


def test_from_and_columns_pick_from_a_table_without_a_header():
    Path("mine.txt").write_text("0.1 7 9\n1 7 1.79788\n4 7 1.39894\n")
    line = "compare cell.toml --set flow.kind=none --against mine.txt --json --columns t=1 --columns J=3"
    assert femcilia(line).exit_code == 1
    assert json.loads(femcilia(f"{line} --from 1").stdout)["t"] == [1, 4]
    assert femcilia(f"{line} --from 1").exit_code == 0


@pytest.mark.parametrize(
    ("options", "message"),
    [("--from 1", "--against"), ("--from soon", "no number"), ("--columns J", "as in --columns J=3")],
)
def test_a_wrong_option_of_compare_is_bad_input(options, message):
    done = femcilia(f"compare cell.toml {options}")
    assert (done.exit_code, message in done.stderr) == (2, True)
    assert not Path("results").exists()


def test_converge_prints_and_writes_the_same_study():
    done = femcilia(
        "converge cell.toml --vary mesh --vary order --elements triangle --order 1 --no-supg --levels 3"
    )
    assert done.exit_code == 0
    assert "triangles, order 1, without SUPG" in done.stdout
    study = json.loads(Path("results/cell/converge.json").read_text())["studies"]["mesh"]
    assert study["expected"] == {"J": 2, "L2": 2, "H1": 1}
    assert f"Richardson: J = {study['richardson']['value']:#.10g}" in done.stdout
    table = rows("results/cell/converge.csv")
    assert [row["vary"] for row in table] == ["mesh"] * 3 + ["order"] * 3
    assert [float(row["error_H1"]) for row in table[:3]] == study["error_H1"]
    assert Path("results/cell/converge.png").read_bytes().startswith(b"\x89PNG")


def test_a_mesh_too_coarse_for_the_tolerance_leaves_the_verdict_open():
    Path("coarse.msh").write_bytes((Path(__file__).parents[2] / "meshes/series-1.msh").read_bytes())
    done = femcilia("compare cell.toml --set mesh.file=coarse.msh --set peclet=300 --tolerance 1e-6 --json")
    found = json.loads(done.stdout)
    assert found["difference"] < found["allowed"]
    assert (done.exit_code, found["agree"], found["converged"]) == (1, False, False)
    assert "warning: fem:" in done.stderr


@pytest.mark.slow
def test_repeated_options_are_all_run():
    done = femcilia("converge cell.toml --order 1 --order 2 --supg --no-supg --levels 2")
    table = rows("results/cell/converge.csv")
    assert [(float(row["order"]), row["supg"]) for row in table[::2]] == [
        (order, supg) for order in (1, 2) for supg in ("true", "false")
    ]
    for text in (done.stdout, *(Path(f"results/cell/converge.{kind}").read_text() for kind in ("md", "tex"))):
        assert all(f"{float(row['J']):#.10g}" in text for row in table)


def test_converge_studies_the_runs_of_another_code():
    for name, J in zip("abc", (1.16, 1.04, 1.01), strict=True):
        Path(f"{name}_.txt").write_text(f"J\n{J}\n")
    done = femcilia(
        "converge cell.toml --set flow.kind=none --against a_.txt --against b_.txt --against c_.txt"
    )
    assert "Your runs tend to our J, at order 2.00" in done.stdout
    assert r"a\_.txt & 1 & 1.160000 & $1.6\times10^{-1}$" in Path("results/cell/converge.tex").read_text()


@pytest.mark.parametrize("command", ["compare cell.toml", "converge cell.toml --against J.txt"])
def test_a_study_that_runs_out_of_memory_blames_its_rows(monkeypatch, command):
    def exhausted(*_):
        raise MemoryError

    monkeypatch.setattr("femcilia.studies.compare.study.read_rows", exhausted)
    Path("J.txt").write_text("J\n1\n")
    done = femcilia(f"{command} --against J.txt")
    assert done.exit_code == 2
    assert "fewer rows" in done.stderr and "snapshots" not in done.stderr
