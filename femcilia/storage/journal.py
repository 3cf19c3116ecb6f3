"""How one command's files in a shared folder are replaced all together.

New files gather in `.femcilia/COMMAND.staging`. One rename, to `COMMAND.ready`, decides that they replace
the old ones. Before it the old files are untouched. After it nothing is left but moving and deleting, which
can be resumed, and `Journal.current` finds each new file wherever it is. `COMMAND.json` lists the files.
"""

import hashlib
import json
import os
import shutil
from contextlib import suppress
from pathlib import Path, PurePosixPath

METADATA = ".femcilia"

Manifest = dict[str, str | None]
"""Owned files by name. Files that users may edit come with their digest, and are theirs once it differs."""


class Journal:
    def __init__(self, directory: Path, command: str) -> None:
        self.directory = directory
        self.lock, self.staging, self._ready, self._manifest = (
            directory / METADATA / f"{command}.{kind}" for kind in ("lock", "staging", "ready", "json")
        )

    def current(self, name: str) -> Path:
        """The newest whole version of a file, even if its writer was killed while moving it into place."""
        waiting = self._ready / name
        return waiting if waiting.exists() else self.directory / name

    def owned(self) -> Manifest:
        """What the command wrote last time and may replace."""
        listed = _read_manifest(self._manifest)
        files = {name: mark for name, mark in listed.items() if self._is_plain_file(name)}
        edited = {
            Path(name).parent
            for name, mark in files.items()
            if mark and mark != digest(self.directory / name)
        }
        # An edited case still needs the data files beside it, so they pass to the user with it.
        return {name: mark for name, mark in files.items() if not (mark and Path(name).parent in edited)}

    def commit(self, manifest: Manifest, stale: list[str]) -> None:
        """Decide that the staged files replace the old ones."""
        plan = self.staging / METADATA
        plan.mkdir()
        (plan / "manifest.json").write_text(json.dumps(manifest, indent=1), "utf-8")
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
        for name in filter(self._is_plain_file, _read_manifest(plan / "stale.json")):
            (self.directory / name).unlink()
            with suppress(OSError):
                for folder in Path(name).parents[:-1]:
                    (self.directory / folder).rmdir()
        for path in sorted(self._ready.rglob("*")):
            if path.is_file() and path.parent != plan:
                target = self.directory / path.relative_to(self._ready)
                target.parent.mkdir(parents=True, exist_ok=True)
                path.replace(target)
        if (plan / "manifest.json").exists():
            (plan / "manifest.json").replace(self._manifest)
        shutil.rmtree(self._ready)

    def _is_plain_file(self, name: str) -> bool:
        """Whether `name` is a file in the folder itself: neither `..` nor a link leads out of it."""
        path = self.directory.resolve() / name
        return not PurePosixPath(name).is_absolute() and path.is_file() and path.resolve() == path


def digest(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _read_manifest(path: Path) -> Manifest:
    """A list that is missing or damaged names no file, so that none is deleted."""
    try:
        return dict(json.loads(path.read_bytes()).items())
    except (FileNotFoundError, ValueError, AttributeError):
        return {}
