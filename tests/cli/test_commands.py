import errno
import json
import shutil
import tomllib
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from femcilia.cli.app import app
from femcilia.examples import example_names
from femcilia.model import Case
from femcilia.result import Result
from tests.result.closed_forms import contents, transient

DIFFUSION = 'peclet = 1\n[flow]\nkind = "none"\n[time]\nat = [0, 0.25, 1]\n'


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def case():
    Path("mine.toml").write_text(DIFFUSION)
    return "mine.toml"


@pytest.fixture
def no_solve(monkeypatch):
    monkeypatch.setattr(
        "femcilia.solver.solving.growing_results", lambda *_, **__: pytest.fail("the solve began")
    )


def femcilia_(*arguments):
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def test_the_guard_against_solving_stops_a_sound_run(case, no_solve):
    with pytest.raises(pytest.fail.Exception, match="the solve began"):
        femcilia_("run", case, "--json")


def test_json_is_alone_on_stdout_and_nothing_is_written(case):
    done = femcilia_("run", case, "--json", "--tolerance", "1e-6", "--set", "background.level=2")
    data = json.loads(done.stdout)
    assert done.exit_code == 0 and data["converged"] and data["error"] <= 1e-6
    assert data["J"] == pytest.approx(2 + 2 / np.sqrt(np.pi * np.array(data["t"])), rel=1e-6)
    assert done.stderr.count("0 is dropped") == 1
    assert list(contents(Path())) == [case]


def test_a_run_prints_a_summary_and_its_folder_can_be_drawn_and_run_again(case):
    done = femcilia_("run", case)
    assert done.exit_code == 0
    shown = next(line.split() for line in done.stdout.splitlines() if line.split()[:1] == ["1"])[1]
    next_to_last_digit = 10.0 ** (1 - len(shown.partition(".")[2]))
    assert float(shown) == pytest.approx(1 + 1 / np.sqrt(np.pi), abs=next_to_last_digit)
    assert next_to_last_digit <= 1e-3 and "last digit of each value is uncertain" in done.stdout
    assert {"uptake.csv", "uptake.png", "field.png", "field.pvd"} <= set(contents(Path("results/mine")))
    again = json.loads(femcilia_("run", "results/mine/case.toml", "--json").stdout)
    assert again["J"] == pytest.approx(Result.load("results/mine").J, rel=1e-4)
    assert (
        femcilia_("plot", "results/mine", "-o", "paper", "--format", "SVG", "--plane", "z=1").exit_code == 0
    )
    assert set(contents(Path("paper"))) == {"uptake.svg", "field.svg", "flux.svg"}


def test_the_written_mesh_is_the_described_one_and_gives_the_same_uptake():
    figures = json.loads(femcilia_("mesh", "steady", "--json", "-o", "out").stdout)
    assert set(contents(Path("out"))) == {"mesh.msh", "mesh.png"}
    assert f"$Nodes\n{figures['nodes']}\n" in Path("out/mesh.msh").read_text()
    generated, given = (
        json.loads(femcilia_("run", "steady", "--json", *more).stdout)["J"]
        for more in ([], ["--set", 'mesh.file="out/mesh.msh"'])
    )
    assert given == pytest.approx(generated, rel=2e-4)


def test_the_written_mesh_keeps_the_regions_that_the_case_needs():
    case = str(Path(__file__).parents[2] / "meshes/patch.toml")
    femcilia_("mesh", case, "-o", "out")
    own, written = (
        json.loads(femcilia_("run", case, "--json", *more).stdout)["J"]
        for more in ([], ["--set", f"mesh.file={Path('out/mesh.msh').resolve()}"])
    )
    assert written == own


def test_an_unmet_tolerance_gives_results_one_warning_and_status_1(case, monkeypatch):
    result = replace(transient((), name="[red]x[-b]"), converged=False, warnings=("too [/coarse]",))

    monkeypatch.setattr("femcilia.solver.solving.growing_results", lambda *_: iter([result]))
    done = femcilia_("run", case)
    assert done.exit_code == 1 and done.stderr.count("too [/coarse]") == 1
    assert "NOT CONVERGED" in done.stdout and "[red]x[-b]" in done.stdout
    assert not Result.load("results/mine").converged


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["run", "stedy"], 'Did you mean "steady"'),
        (["run", "[/x].toml"], "[/x].toml"),
        (["run", "steady", "--set", "flow.mdoe=2"], "mdoe"),
        (["run", "steady", "--set", "peclet"], "peclet"),
        (["run", "steady", "--tolerance", "nan"], "tolerance"),
        (["run", "steady", "--plane", "up"], "names no plane"),
        (["run", "steady", "--radius", "-1"], "radius -1"),
        (["run", "steady", "--animate"], "cannot be animated"),
        (["run", "uniform", "--animate", "--json"], "Add -o"),
        (["run", "steady", "-o", "mine.toml/out"], "is not a folder"),
        (["run", "steady", "--method", "magic"], "magic"),
        (["plot", "nowhere"], "no saved result"),
        (["example", "stedy"], 'Did you mean "steady"'),
    ],
)
def test_bad_input_is_refused_before_the_solve_and_writes_nothing(case, no_solve, arguments, message):
    done = femcilia_(*arguments)
    assert (done.exit_code, done.stdout) == (2, "")
    assert message in done.stderr
    assert [path.name for path in Path().iterdir()] == [case]


@pytest.mark.parametrize(
    ("problem", "status", "message"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), 2, "Free some space"),
        (KeyboardInterrupt(), 130, ""),
    ],
)
@pytest.mark.parametrize("step", ["write_result", "write_series"])
def test_a_full_disk_or_ctrl_c_leaves_the_last_finished_result(monkeypatch, problem, status, message, step):
    transient().save("out")
    before = contents(Path("out"))

    def fail(*_, **__):
        raise problem

    monkeypatch.setattr(f"femcilia.export.outputs.{step}", fail)
    done = femcilia_("run", "steady", "-o", "out")
    assert done.exit_code == status and message in done.stderr and "Traceback" not in done.stderr
    if step == "write_result":
        assert contents(Path("out")) == before
    else:
        kept = Result.load("out")
        assert pytest.approx(2.283146, rel=1e-4) == kept.J and not kept.fields and "2.283" in done.stdout


def test_no_fields_gives_the_uptake_alone_and_refuses_pictures():
    assert femcilia_("run", "uniform", "--no-fields", "-o", "out").exit_code == 0
    assert not Result.load("out").fields
    assert {path.name for path in Path("out").glob("*.png")} == {"uptake.png"}
    refused = femcilia_("run", "uniform", "--no-fields", "--animate")
    assert refused.exit_code == 2 and "no field to draw" in refused.stderr


def test_every_example_is_listed_and_prints_as_a_case():
    listing = femcilia_("example").stdout
    assert all(f"{name} " in listing for name in example_names())
    assert Case.from_dict(tomllib.loads(femcilia_("example", "off-axis").stdout)) == Case.from_example(
        "off-axis"
    )


def test_the_schema_and_the_version_are_printed():
    assert "peclet" in json.loads(femcilia_("schema").stdout)["properties"]
    assert femcilia_("--version").stdout.startswith("femcilia 0.")


def test_a_result_of_format_version_1_still_loads_and_reruns():
    shutil.copytree(Path(__file__).parents[1] / "archive/format-1", "old")
    result = Result.load("old")
    assert result.t.tolist() == [0.5, 2] and sorted(result.fields) == [0, 2]
    assert result.J.tolist() == [2.1994823359852456, 1.7263687218285761]
    assert result.field(2)(1, 0, 1.5) == pytest.approx(0.9808758566355842, rel=1e-12)
    again = json.loads(femcilia_("run", "old/case.toml", "--json", "--tolerance", "1e-4").stdout)
    assert again["J"] == pytest.approx(result.J, rel=result.tolerance)


def test_a_result_of_format_version_2_keeps_its_outline_and_wall():
    shutil.copytree(Path(__file__).parents[1] / "archive/format-2", "old")
    result = Result.load("old")
    np.testing.assert_allclose(
        [*result.J, result.capacitance], [2.61109625, 1.86003731, 1.13799024], rtol=1e-8
    )
    # The last two points lie in the cell and beyond the wall.
    found = result.field(2)([1.5, 0, 3, 0, 3], 0, [0.5, 2, -2.4, 1.2, -2.6])
    np.testing.assert_allclose(found, [0.57765268, 0.7309349, 0.95240338, np.nan, np.nan], rtol=1e-7)
    again = json.loads(femcilia_("run", "old/case.toml", "--json", "--tolerance", "1e-4").stdout)
    assert again["J"] == pytest.approx(result.J, rel=result.tolerance)


def test_a_result_of_format_version_3_keeps_its_reach_and_its_hanging_nodes():
    shutil.copytree(Path(__file__).parents[1] / "archive/format-3", "old")
    result = Result.load("old")
    field = result.field()
    assert field.reach == 20 and not field.mesh.is_tensor_grid
    found = [*result.J, *field([1.5, 0, 0.3], 0, [0.5, -15, 1.2])]
    np.testing.assert_allclose(found, [1.79607122, 0.90133568, 0.90460775, 0.60234561], rtol=1e-8)
    again = json.loads(femcilia_("run", "old/case.toml", "--json", "--tolerance", "1e-4").stdout)
    assert again["J"] == pytest.approx(result.J, rel=result.tolerance)


@pytest.mark.parametrize("command", [[], ["run"], ["converge"]])
def test_help_shows_flags_without_a_value(command):
    text = femcilia_(*command, "--help").stdout
    assert "Show this message" in text and "bool" not in text.lower()


@pytest.mark.slow
def test_a_region_patch_is_solved_saved_and_drawn_from_its_first_moment():
    sample = Path(__file__).parents[2] / "meshes/patch.toml"
    settings = ["--set", "time.at=[1]", "--set", "time.snapshots=[0, 1]", "--tolerance", "1e-2"]
    assert femcilia_("run", str(sample), *settings).exit_code == 0
    assert femcilia_("plot", "results/patch", "--plane", "z=2").exit_code == 0
    start = Result.load("results/patch").field(0)
    assert set(start(np.linspace(0, 4, 20), 0, np.linspace(1.1, 5, 20)[:, None]).flat) == {0, 1}


def test_bad_input_is_a_message_where_click_hides_exceptions_from_resources(monkeypatch):
    def as_before_8_3(context, resource):
        context.call_on_close(lambda: resource.__exit__(None, None, None))
        return resource.__enter__()

    context = typer.main.get_command(app).context_class
    monkeypatch.setattr(context, "with_resource", as_before_8_3, raising=False)
    done = femcilia_("run", "steady", "--set", "peclet=-1")
    assert done.exit_code == 2 and done.stderr.startswith("error: ")


def test_a_file_held_open_stops_the_run_before_the_solve(case, no_solve, monkeypatch):
    transient().save("results/mine")
    monkeypatch.setattr("femcilia.storage.folder.can_replace", lambda path: path.name != "case.toml")
    done = femcilia_("run", case)
    assert done.exit_code == 2 and "open in another program" in done.stderr
