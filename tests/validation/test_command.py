import sys
from types import SimpleNamespace

import pytest

from validation import __main__ as command
from validation.report import Check, Section


def install(monkeypatch, name, run):
    monkeypatch.setitem(command.PARTS, name, "a part made by a test")
    monkeypatch.setitem(sys.modules, f"validation.{name}", SimpleNamespace(run=run))


def measuring(value):
    return lambda: Section(title=f"Measured {value}", prose="", checks=[Check("a distance", value, 1.0)])


@pytest.mark.slow
def test_the_quick_part_passes_and_leaves_a_report_that_needs_no_other_file(tmp_path):
    assert command.main(["quick", "-o", str(tmp_path)]) == 0
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert page.count("src=") == page.count('src="data:image/png;base64,') == 1
    assert "checks pass" in page
    assert (tmp_path / "quick.png").read_bytes().startswith(b"\x89PNG")


def test_a_failed_check_fails_the_run_and_is_named(monkeypatch, tmp_path, capsys):
    install(monkeypatch, "far", measuring(2.0))
    assert command.main(["far", "-o", str(tmp_path)]) == 1
    assert "FAILS: a distance: 2" in capsys.readouterr().err
    assert "1 of 1 checks FAIL" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_a_part_that_breaks_fails_the_run_and_the_next_still_runs(monkeypatch, tmp_path):
    install(monkeypatch, "broken", lambda: 1 / 0)
    install(monkeypatch, "near", measuring(0.5))
    assert command.main(["broken", "near", "-o", str(tmp_path)]) == 1
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "ZeroDivisionError" in page
    assert "Measured 0.5" in page


def test_the_survey_and_the_benchmark_run_only_by_name(monkeypatch, tmp_path):
    for name in list(command.PARTS):
        install(monkeypatch, name, measuring(2.0 if name in ("survey", "benchmark") else 0.5))
    assert command.main(["-o", str(tmp_path)]) == 0
    assert command.main(["survey", "-o", str(tmp_path)]) == 1


@pytest.mark.parametrize(
    ("part", "folder", "cause"), [("quik", "out", "no part 'quik'"), ("quick", "file/out", "-o")]
)
def test_bad_arguments_are_refused_before_any_work(tmp_path, capsys, part, folder, cause):
    (tmp_path / "file").touch()
    with pytest.raises(SystemExit, match="2"):
        command.main([part, "-o", str(tmp_path / folder)])
    assert cause in capsys.readouterr().err.splitlines()[-1]
    assert not (tmp_path / folder).exists()


def test_the_survey_takes_its_seed_and_size_and_no_other_part_does(monkeypatch, tmp_path):
    asked = []
    install(monkeypatch, "survey", lambda **options: asked.append(options) or measuring(0.5)())
    assert command.main(["survey", "--seed", "5", "--cases", "40", "-o", str(tmp_path)]) == 0
    assert asked == [{"seed": 5, "cases": 40}]
    with pytest.raises(SystemExit):
        command.main(["quick", "--seed", "5", "-o", str(tmp_path)])
