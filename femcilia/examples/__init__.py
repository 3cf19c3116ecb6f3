"""The bundled cases: commented files to run, or to start from."""

from pathlib import Path

from femcilia.errors import InputError, suggestion

_FOLDER = Path(__file__).parent


def example_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def example_text(name: str) -> str:
    names = example_names()
    if name.lower() not in names:
        raise InputError(f'there is no example "{name}". {suggestion(name, names)}')
    return (_FOLDER / f"{name.lower()}.toml").read_text(encoding="utf-8")


def example_summary(name: str) -> str:
    """The first line of the example, which describes it."""
    return example_text(name).partition("\n")[0].removeprefix("#").strip()
