"""What the saved formats share: the first keys of their JSON index, and the errors of reading them."""

import json
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any, NamedTuple

from femcilia.archive.saved_case import reader_versions
from femcilia.errors import InputError
from femcilia.model import Case

_DAMAGE = (LookupError, ValueError, TypeError, AttributeError, OverflowError, EOFError, zipfile.BadZipFile)


class _TooNew(InputError):
    """A later release wrote the file."""


class SavedFormat(NamedTuple):
    """`newest` is the version that is written, and `cure` the way to replace a file that cannot be read."""

    name: str
    newest: int
    cure: str

    def header(self, case: Case) -> dict[str, Any]:
        versions = {"format_version": self.newest, "femcilia_version": version("femcilia")}
        return versions | {
            "case": case.to_dict(),
            "files": list(case.files),
            "readers": reader_versions(case),
        }

    def parse_index(self, path: Path, text: bytes) -> dict[str, Any]:
        index = json.loads(text)
        if (found := int(index["format_version"])) > self.newest:
            raise _TooNew(
                f'"{path}" has format version {found}, from femcilia {index.get("femcilia_version", "?")}, '
                f"and this femcilia reads up to version {self.newest}. Upgrade femcilia."
            )
        return index

    @contextmanager
    def reading(self, path: Path) -> Iterator[None]:
        """Turn whatever goes wrong in this block into an error that names the file."""
        try:
            yield
        except _TooNew as problem:
            raise InputError(str(problem)) from None
        except OSError as problem:
            raise InputError(f'cannot read "{path}": {problem.strerror}. {self.cure}') from None
        except _DAMAGE as problem:
            cause = f"{problem} is missing" if isinstance(problem, KeyError) else str(problem).rstrip(".")
            raise InputError(f'"{path}" is damaged, or no {self.name}: {cause}. {self.cure}') from None
