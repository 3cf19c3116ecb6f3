import json
import threading

import numpy as np

from femcilia.cli import console


def test_a_quick_job_shows_no_progress(capsys, monkeypatch):
    monkeypatch.setattr(console, "_PATIENCE", 1000)
    with console.progress() as report:
        report("meshing")
    assert capsys.readouterr() == ("", "")


def test_a_slow_job_shows_its_latest_message_on_stderr(monkeypatch):
    shown = threading.Event()

    class Log:
        def isatty(self):
            return False

        def write(self, text):
            if "refining" in text:
                shown.set()

    monkeypatch.setattr(console, "_PATIENCE", 0.01)
    monkeypatch.setattr("sys.stderr", Log())
    with console.progress() as report:
        report("refining")
        assert shown.wait(60)


def test_json_has_only_plain_finite_numbers(capsys):
    console.print_json({"a": np.array([1, np.nan]), "b": np.True_, "c": -np.inf})
    assert json.loads(capsys.readouterr().out) == {"a": [1, None], "b": True, "c": None}


def test_a_table_shows_markup_and_control_characters_as_text(capsys):
    console.print_table(["[bold]"], [["[/x] :smile: \x1b[2J"]])
    printed = capsys.readouterr().out
    assert "[bold]" in printed and "[/x] :smile: ?[2J" in printed
