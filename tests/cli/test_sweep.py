import csv
import json
import math
import os
import signal
import subprocess
import sys
import time

import pytest
from typer.testing import CliRunner

from femcilia.cli.app import app


@pytest.fixture(autouse=True)
def case_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "cell.toml").write_text("peclet = 1\n[flow]\nmode = 1\n[solver]\ntolerance = 1e-3\n")


def femcilia(*arguments):
    return CliRunner().invoke(app, ["sweep", "cell.toml", *arguments], catch_exceptions=False)


def recorded_keys(record):
    return [line.split()[1] for line in record.read_bytes().splitlines() if line.endswith(b"}]")]


@pytest.mark.slow
def test_a_sweep_writes_its_table_and_figure_and_reports_a_failed_case(tmp_path):
    done = femcilia("--vary", "peclet=log:1:100:3", "--vary", "flow.mode=0,1")
    assert done.exit_code == 1
    assert "6 cases: 3 solved, 0 from earlier runs, 3 failed." in done.stdout
    assert "peclet = 1, flow.mode = 0 failed" in done.stderr
    with (tmp_path / "results/cell/sweep.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [(row["peclet"], bool(row["reason"])) for row in rows[:3]] == [
        ("1", True),
        ("1", False),
        ("10", True),
    ]
    assert (tmp_path / "results/cell/sweep.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_json_prints_the_rows_and_writes_nothing(tmp_path):
    done = femcilia("--vary", "background.level=1,2", "--set", "flow.kind=none", "--json")
    assert done.exit_code == 0
    assert [row["J"] for row in json.loads(done.stdout)["rows"]] == pytest.approx([1, 2], rel=1e-3)
    assert [path.name for path in tmp_path.iterdir()] == ["cell.toml"]


@pytest.mark.parametrize("vary", ["peclet", "pecelt=1,2", "peclet=lin:1:2:999999999"])
def test_bad_input_exits_with_2_and_writes_nothing(vary, tmp_path):
    done = femcilia("--vary", vary)
    assert (done.exit_code, done.stdout) == (2, "")
    assert done.stderr.startswith("error: ")
    assert [path.name for path in tmp_path.iterdir()] == ["cell.toml"]


@pytest.mark.skipif(os.name != "posix", reason="sends signals")
@pytest.mark.parametrize("ending", ["Ctrl-C", "kill -9"])
@pytest.mark.slow
def test_a_stopped_sweep_leaves_no_worker_and_resumes_where_it_was(ending, tmp_path):
    arguments = ["--vary", "peclet=log:1:10:30", "-o", "out", "--json"]
    command = [
        sys.executable,
        "-c",
        "from femcilia.cli import main; main()",
        "sweep",
        "cell.toml",
        *arguments,
    ]
    record = tmp_path / "out/.femcilia/sweep.cases"
    environment = os.environ | {"LOKY_MAX_CPU_COUNT": "1"}
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, start_new_session=True, env=environment
    ) as running:
        while running.poll() is None and not (record.exists() and record.read_bytes().count(b"\n") > 2):
            time.sleep(0.005)
        if ending == "Ctrl-C":
            os.killpg(running.pid, signal.SIGINT)
        else:
            running.kill()
        # The workers share this pipe, so it closes only when they have all gone.
        messages = running.communicate(timeout=60)[1]
    assert b"Traceback" not in messages
    assert (b"run it again to resume" in messages) == (ending == "Ctrl-C")
    before = recorded_keys(record)
    assert 2 <= len(set(before)) < 30

    resumed = json.loads(femcilia(*arguments).stdout)
    assert (resumed["cases"], resumed["reused"], resumed["converged"]) == (30, len(set(before)), True)
    assert len(recorded_keys(record)) - len(before) == 30 - len(set(before))


@pytest.mark.slow
def test_a_table_gives_the_keys_that_its_case_file_lacks(tmp_path):
    (tmp_path / "cell.toml").write_text('[physical]\ndiffusivity = "1e-9 m^2/s"\n[flow]\nkind = "none"\n')
    (tmp_path / "sizes.csv").write_text(
        "species,length (um),width (um),speed (mm/s)\na,10,10,1\nb,30,30,\nc,20,20,1\n"
    )
    mistyped = femcilia("--cases", "sizes.csv", "--y", "clerance")
    assert mistyped.exit_code == 2
    assert (tmp_path / "results/cell/sweep.csv").exists()

    done = femcilia(
        "--cases", "sizes.csv", "--y", "clearance", "--x", "length", "-o", "results/cell", "--json"
    )
    printed = json.loads(done.stdout)
    assert (done.exit_code, printed["reused"]) == (1, 2)
    first, _, last = (row["clearance_m3_per_s"] for row in printed["rows"])
    assert [first, last] == pytest.approx(
        [4 * math.pi * radius * 1e-9 for radius in (5e-6, 1e-5)], rel=1e-4, abs=0
    )
    assert 'line 3 (b) failed: cell.toml: physical: the key "speed" is missing' in done.stderr
