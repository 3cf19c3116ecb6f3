"""The bundled cases: commented files to run, or to start from."""

import difflib
from pathlib import Path

from femcilia.errors import InputError

_FOLDER = Path(__file__).parent


def example_names() -> list[str]:
    return sorted(path.stem for path in _FOLDER.glob("*.toml"))


def example_text(name: str) -> str:
    names = example_names()
    if name.lower() not in names:
        near = difflib.get_close_matches(name.lower(), names, n=1)
        cure = f'Did you mean "{near[0]}"?' if near else f"Choose from: {', '.join(names)}."
        raise InputError(f'there is no example "{name}". {cure}')
    return (_FOLDER / f"{name.lower()}.toml").read_text(encoding="utf-8")


def example_summary(name: str) -> str:
    """The first line of the example, which describes it."""
    return example_text(name).partition("\n")[0].removeprefix("#").strip()
