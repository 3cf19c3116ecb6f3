"""The manual's commands run and print what it shows, and its notebook runs."""

import re
import shlex
import shutil
from pathlib import Path

import nbclient
import nbformat
import pytest
from typer.testing import CliRunner

from femcilia.cli.app import app

pytestmark = pytest.mark.slow

ROOT = Path(__file__).parent.parent
PAGES = [
    page
    for page in (ROOT / "README.md", ROOT / "meshes/README.md", *sorted((ROOT / "docs").glob("*.md")))
    if re.search(r"^femcilia ", page.read_text(encoding="utf-8"), re.MULTILINE)
]
NEEDS_THE_READERS_OWN = ("--scheduler", "still.toml")
NUMBER = re.compile(r"(?<![\w.])-?\d[\d,]*\d(?:\.\d+)?(?:e[-+]\d+)?|(?<![\w.])-?\d(?:\.\d+)?(?:e[-+]\d+)?")


def agrees(shown, printed):
    """The same words, values to the digits that hold, and errors, orders and counts roughly."""
    shown, printed = (" ".join(re.sub(r"[\d.]+ s$|─+", "", line).split()) for line in (shown, printed))
    if NUMBER.sub("#", shown) != NUMBER.sub("#", printed):
        return False
    return all(map(is_close, NUMBER.findall(shown), NUMBER.findall(printed)))


def is_close(shown, printed):
    a, b = (float(text.replace(",", "")) for text in (shown, printed))
    if re.fullmatch(r"\d\.\de-\d+", shown):
        return a / 2 <= b <= 2 * a
    if "," in shown or re.fullmatch(r"-?\d+\.\d\d", shown):
        return b == pytest.approx(a, rel=0.1)
    return b == pytest.approx(a, rel=1e-4, abs=2e-5)


def test_drift_in_a_value_or_a_word_is_seen():
    line = "mode 1   20.8103   3.6e-06   1,037 unknowns, 0.54 s"
    assert agrees(line, "mode 1 20.8104 2.9e-06 1,050 unknowns, 12.1 s")
    for old, new in [("20.8103", "20.82"), ("e-06", "e-05"), ("mode 1", "mode 2"), ("unknowns", "elements")]:
        assert not agrees(line, line.replace(old, new))


def run(line):
    command, _, target = line.partition(" > ")
    done = CliRunner().invoke(app, shlex.split(command, comments=True)[1:], catch_exceptions=False)
    assert done.exit_code == ("DISAGREE" in done.stdout), f"{line}\n{done.output}"
    if target:
        Path(target.split()[0]).write_text(done.stdout, encoding="utf-8")
    return done.stdout.splitlines()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_commands_print_what_the_page_shows(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "meshes", tmp_path / "meshes")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "200")
    run("femcilia example steady > case.toml")
    text, printed = page.read_text(encoding="utf-8"), None
    for block in re.finditer(r"^```(\w*)\n(.*?)^```", text, re.DOTALL | re.MULTILINE):
        language, body = block.groups()
        if language == "csv":
            Path(re.findall(r"`([\w-]+\.csv)`", text[: block.start()])[-1]).write_text(body, encoding="utf-8")
        elif language == "toml" and body.startswith("peclet"):
            Path("case.toml").write_text(body, encoding="utf-8")
        elif language == "sh" and any(word in body for word in NEEDS_THE_READERS_OWN):
            printed = None
        elif language == "sh":
            printed = [row for line in body.splitlines() if line.startswith("femcilia ") for row in run(line)]
        elif language == "text" and printed is not None:
            missing = [line for line in body.splitlines() if not any(agrees(line, row) for row in printed)]
            assert missing == [], "\n".join(printed)


def test_the_notebook_runs(tmp_path):
    notebook = nbformat.read(ROOT / "docs/notebook.ipynb", as_version=4)
    nbclient.NotebookClient(notebook, timeout=120, resources={"metadata": {"path": str(tmp_path)}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 2
    assert any(output.get("text", "").startswith("AGREE") for output in outputs)
