"""The manual's example of `compare` prints what the manual shows."""

import re
from pathlib import Path

import pytest
from typer.testing import CliRunner

from femcilia.cli.app import app

PAGE = (Path(__file__).parents[2] / "docs/check-your-code.md").read_text(encoding="utf-8")


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", PAGE, re.DOTALL | re.MULTILINE)


def lasting(text):
    """The words, and the values of J. Estimates and the last digits change with the mesh."""
    values = [float(each) for each in re.findall(r"\d+\.\d{6,}", text)]
    return re.sub(r"\d+\.\d{6,}|\d\.\de-\d+", "#", text).split(), values


@pytest.mark.slow
def test_the_published_table_goes_from_its_cause_to_agreement(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("liu.csv").write_text(blocks("csv")[0])
    Path("case.toml").write_text(blocks("toml")[0])
    for command, shown, status in zip(blocks("sh")[:2], blocks("text"), (1, 0), strict=True):
        done = CliRunner().invoke(app, command.split()[1:], catch_exceptions=False)
        words, values = lasting(shown)
        assert (done.exit_code, *lasting(done.stdout)) == (status, words, pytest.approx(values, rel=1e-3))
