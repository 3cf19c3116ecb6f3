"""What a command says of the earlier files when the disk fills."""

import errno
from pathlib import Path

import pytest
from typer.testing import CliRunner

from femcilia.cli.app import app
from femcilia.result import Result
from tests.result.closed_forms import contents, transient

NOTHING_LOST = "No earlier result is lost"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def error_when_disk_fills(monkeypatch, step, *arguments):
    def fail(*_, **__):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(step, fail)
    done = CliRunner().invoke(app, arguments, catch_exceptions=False)
    assert done.exit_code == 2
    return " ".join(done.stderr.split())


def test_nothing_is_lost_before_the_uptake_is_saved(monkeypatch):
    transient().save("out")
    before = contents(Path("out"))
    error = error_when_disk_fills(
        monkeypatch, "femcilia.export.outputs.write_result", "run", "steady", "-o", "out"
    )
    assert NOTHING_LOST in error
    assert contents(Path("out")) == before


@pytest.mark.parametrize(
    "step",
    [
        "femcilia.export.outputs.write_series",
        "femcilia.storage.journal.Journal._move_out",
        "femcilia.cli.console.print_table",
    ],
    ids=["writing the fields", "moving the uptake into place", "printing to a file"],
)
def test_an_earlier_result_that_the_new_uptake_replaced_is_named(monkeypatch, step):
    transient().save("out")
    error = error_when_disk_fills(monkeypatch, step, "run", "steady", "-o", "out")
    assert Result.load("out").t is None
    assert NOTHING_LOST not in error
    assert 'In "out", the earlier files (case.toml, result.json, result.npz) were already replaced' in error


def test_a_run_s_own_uptake_is_no_earlier_result(monkeypatch):
    error = error_when_disk_fills(
        monkeypatch, "femcilia.cli.console.print_written", "run", "steady", "-o", "out"
    )
    assert NOTHING_LOST in error
