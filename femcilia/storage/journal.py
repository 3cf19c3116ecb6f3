"""How one command's files in a shared folder are replaced all together.

New files gather in `.femcilia/COMMAND.staging`. One rename, to `COMMAND.ready`, decides that they replace
the old ones. Before it the old files are untouched. After it nothing is left but moving and deleting, which
can be resumed, and `Journal.current` finds each new file wherever it is. `COMMAND.json` lists the files, and
`COMMAND.notes` says how they were made.

All old files leave before a new one arrives. If one cannot, because another program holds it open, they all
return, and the new files become a subfolder.
"""

import errno
import hashlib
import json
import os
import shutil
import sys
from contextlib import suppress
from itertools import count
from pathlib import Path, PurePosixPath
from typing import Any

from femcilia.errors import InputError

METADATA = ".femcilia"

Manifest = dict[str, str | None]
"""Owned files by name. Files that users may edit come with their digest, and are theirs once it differs."""


# How Windows, and network shares that it serves, refuse to move a file that is in use.
_IN_USE = (errno.EACCES, errno.EPERM, errno.EBUSY, errno.ETXTBSY)


class FileInUse(InputError):
    """The new files could not take the place of the old ones, and were kept beside them."""


class Journal:
    def __init__(self, directory: Path, command: str) -> None:
        self.directory = directory
        self._command = command
        self.lock, self.staging, self._ready, self._manifest, self._notes = (
            directory / METADATA / f"{command}.{kind}"
            for kind in ("lock", "staging", "ready", "json", "notes")
        )

    def current(self, name: str) -> Path:
        """The newest whole version of a file, even if its writer was killed while moving it into place."""
        waiting = self._ready / name
        return waiting if waiting.exists() else self.directory / name

    def owned(self) -> Manifest:
        """What the command wrote last time and may replace."""
        listed = _read_table(self._manifest)
        files = {name: mark for name, mark in listed.items() if self._is_plain_file(name)}
        edited = {
            Path(name).parent
            for name, mark in files.items()
            if mark and mark != digest(self.directory / name)
        }
        # An edited case still needs the data files beside it, so they pass to the user with it.
        return {name: mark for name, mark in files.items() if not (mark and Path(name).parent in edited)}

    def notes(self) -> dict[str, Any]:
        """What the command noted about its files, as a table for each subject."""
        return {key: note for key, note in _read_table(self._notes).items() if isinstance(note, dict)}

    def commit(self, manifest: Manifest, stale: list[str], notes: dict[str, Any]) -> None:
        """Decide that the staged files replace the old ones."""
        plan = self.staging / METADATA
        plan.mkdir()
        (plan / "manifest.json").write_text(json.dumps(manifest, indent=1), "utf-8")
        (plan / self._notes.name).write_text(json.dumps(notes), "utf-8")
        (plan / "stale.json").write_text(json.dumps(dict.fromkeys(stale)), "utf-8")
        for path in self.staging.rglob("*"):
            if path.is_file():
                # A network disk may admit only now that it is full.
                with path.open("r+b") as file:
                    os.fsync(file.fileno())
        self.staging.rename(self._ready)

    def recover(self) -> None:
        """Finish a committed replacement, and drop any other. It can be interrupted and repeated."""
        shutil.rmtree(self.staging, ignore_errors=True)
        if not self._ready.is_dir():
            return
        plan = self._ready / METADATA
        stale = list(_read_table(plan / "stale.json"))
        new = [name for name in _files_in(self._ready) if not name.startswith(f"{METADATA}/")]
        self._move_out([*stale, *new], plan / "old")
        for name in filter(self._is_inside, stale):
            with suppress(OSError):
                for folder in Path(name).parents[:-1]:
                    (self.directory / folder).rmdir()
        for name in new:
            (self.directory / name).parent.mkdir(parents=True, exist_ok=True)
            (self._ready / name).replace(self.directory / name)
        for name, target in ((self._notes.name, self._notes), ("manifest.json", self._manifest)):
            if (plan / name).exists():
                (plan / name).replace(target)
        shutil.rmtree(self._ready)

    def _move_out(self, names: list[str], old: Path) -> None:
        """Move all these files into `old`, or none."""
        for name in filter(self._is_plain_file, names):
            (old / name).parent.mkdir(parents=True, exist_ok=True)
            try:
                (self.directory / name).replace(old / name)
            except OSError as problem:
                if problem.errno not in _IN_USE:
                    raise
                for moved in _files_in(old):
                    (old / moved).replace(self.directory / moved)
                raise FileInUse(
                    f"{in_use(self.directory / name)} The earlier files stay as they were, and the new ones "
                    f'are in "{self._step_aside()}".'
                ) from None

    def _step_aside(self) -> Path:
        """Make the committed files an output folder of their own."""
        names = (f"{self._command}-new{f'-{n}' if n > 1 else ''}" for n in count(1))
        aside = next(self.directory / name for name in names if not os.path.lexists(self.directory / name))
        self._ready.rename(aside)
        plan = aside / METADATA
        shutil.rmtree(plan / "old", ignore_errors=True)
        (plan / "stale.json").unlink()
        (plan / "manifest.json").rename(plan / self._manifest.name)
        return aside

    def _is_inside(self, name: str) -> bool:
        """Whether `name` lies in the folder itself: neither `..` nor a link leads out of it."""
        path = self.directory.resolve() / name
        return not PurePosixPath(name).is_absolute() and path.resolve() == path

    def _is_plain_file(self, name: str) -> bool:
        return self._is_inside(name) and (self.directory / name).is_file()


def can_replace(path: Path) -> bool:
    """Whether no other program stands in the way. The file is not changed."""
    try:
        path.replace(path)
        if sys.platform == "win32":
            path.open("r+b").close()
    except OSError as problem:
        return problem.errno not in _IN_USE
    return True


def in_use(path: Path) -> str:
    return f'"{path}" cannot be replaced: it is open in another program, or protected.'


def _files_in(folder: Path) -> list[str]:
    return sorted(path.relative_to(folder).as_posix() for path in folder.rglob("*") if path.is_file())


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _read_table(path: Path) -> dict[str, Any]:
    """A list that is missing or damaged names no file, so that none is deleted."""
    try:
        return dict(json.loads(path.read_bytes()).items())
    except (FileNotFoundError, ValueError, AttributeError):
        return {}
