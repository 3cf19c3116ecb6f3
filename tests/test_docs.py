"""The manual's snippets run, and its links lead somewhere."""

import inspect
import re
import shlex
import shutil
import tomllib
from pathlib import Path

import pytest
import typer.main

import femcilia
from femcilia.cli.app import app

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", ROOT / "meshes/README.md", *sorted((ROOT / "docs").glob("*.md"))]
COMMANDS = typer.main.get_command(app).commands
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))


def blocks(page, *languages):
    found = re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(encoding="utf-8"), re.DOTALL | re.MULTILINE)
    return [text for language, text in found if language in languages]


def prose(page):
    return re.sub(r"^```.*?^```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL | re.MULTILINE)


@pytest.mark.filterwarnings("error::femcilia.ToleranceWarning")
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_python_snippets_run(page, tmp_path, monkeypatch):
    shutil.copytree(ROOT / "meshes", tmp_path / "meshes")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")
    namespace = {"__name__": "__main__"}
    for number, code in enumerate(blocks(page, "python"), 1):
        exec(compile(code, f"{page.name}, block {number}", "exec"), namespace)


@each_page
def test_toml_snippets_parse(page):
    assert all(tomllib.loads(text) for text in blocks(page, "toml"))


@each_page
def test_commands_and_their_options_exist(page):
    text = "\n".join(blocks(page, "sh", "bash", "console")).replace("\\\n", " ")
    for line in re.findall(r"^(?:\$ )?femcilia (\w.*)$", text, re.MULTILINE):
        name, *words = shlex.split(line, comments=True)
        known = {
            option
            for parameter in COMMANDS[name].params
            for option in parameter.opts + parameter.secondary_opts
        }
        assert {word.split("=")[0] for word in words if word.startswith("--")} <= known | {"--help"}, line


@each_page
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose(page)):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), f"{name}#{anchor}"


def anchors(page):
    headings = re.findall(r"^#+ (.*)$", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_the_api_page_has_every_public_name_and_every_argument_of_its_functions():
    text = (ROOT / "docs/api.md").read_text(encoding="utf-8")
    for module in (femcilia, femcilia.plots):
        for name in module.__all__:
            assert re.search(rf"`(femcilia\.)?{name}[`(]", text), name
            if inspect.isfunction(function := getattr(module, name)):
                shown = re.search(rf"`{name}\((.*?)\)`", text)[1]
                assert re.findall(r"(?:^|, )\**(\w+)", shown) == list(inspect.signature(function).parameters)


def test_the_readme_lists_every_page():
    readme = prose(ROOT / "README.md")
    assert [page.name for page in PAGES[2:] if f"docs/{page.name}" not in readme] == []


def test_the_reference_has_every_command_and_option():
    reference = prose(ROOT / "docs/commands.md")
    options = [option for command in COMMANDS.values() for p in command.params for option in p.opts]
    words = [*COMMANDS, *(option for option in options if option.startswith("--"))]
    assert [word for word in words if f"`{word}" not in reference] == []
