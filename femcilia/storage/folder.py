"""The one writer of output folders, which all commands share."""

from __future__ import annotations

import logging
import os
import tempfile
from collections.abc import Iterable, Mapping
from contextlib import ExitStack, suppress
from itertools import count
from pathlib import Path, PurePosixPath
from types import TracebackType
from typing import Any

from femcilia.errors import InputError
from femcilia.formats.csv_table import write_csv
from femcilia.model import Case
from femcilia.storage.journal import METADATA, FileInUse, Journal, Manifest, can_replace, digest, in_use
from femcilia.storage.locking import flock, locked
from femcilia.storage.provenance import digests, name_stale_files
from femcilia.storage.replacements import record_replacement

_log = logging.getLogger("femcilia.result")


def check_writable(directory: str | os.PathLike[str], command: str | None = None) -> None:
    """Refuse a folder that cannot be written, before any work is spent on it. Nothing is left behind.

    With `command`, also look for what would hinder it in replacing its earlier files.
    """
    metadata = Path(directory, METADATA)
    try:
        nearest = next(path for path in (metadata, *metadata.parents) if path.exists() or path.is_symlink())
        if not nearest.is_dir():
            raise InputError(
                f'cannot write to "{directory}": "{nearest}" is not a folder. Choose another one.'
            )
        with tempfile.TemporaryFile(dir=nearest, buffering=0) as probe:
            probe.write(b"0")
            if command and not flock(probe):
                _log.warning(
                    'the file system of "%s" has no locks, so a marker file keeps writers apart.', directory
                )
    except OSError as problem:
        raise InputError(
            f'cannot write to "{directory}": {problem.strerror}. Choose another folder.'
        ) from None
    for name in Journal(Path(directory), command).owned() if command else ():
        if not can_replace(path := Path(directory, name)):
            raise InputError(f"{in_use(path)} Close it, or choose another folder.")


class OutputFolder:
    """Replaces the files that `command` wrote to `directory` before, all at once when the block ends.

        with OutputFolder(directory, "compare") as folder:
            folder.write_csv("compare.csv", {"t": t, "J": J})
            figure.savefig(folder.path("compare.png"))
        folder.written

    If the block fails or the process dies, the earlier files stay as they are. Other files are never touched:
    where one is in the way, the new file gets a numbered name. With `keep`, the command's earlier files stay
    unless they are written again. With `case`, a notice names other commands' files that are of another case.
    """

    def __init__(
        self,
        directory: str | os.PathLike[str],
        command: str,
        *,
        keep: bool = False,
        case: Case | None = None,
    ) -> None:
        self.directory = Path(directory)
        self.keep = keep
        self.notes: dict[str, Any] = {"case": digests(case, command)} if case else {}
        self.earlier_notes: dict[str, Any] = {}
        self._journal = Journal(self.directory, command)
        self._command = command
        self._old: Manifest = {}
        self._new: Manifest = {}
        self._cleanup = ExitStack()

    @property
    def written(self) -> list[Path]:
        """Where the new files are once the block has ended."""
        return [self.directory / name for name in self._new]

    @property
    def earlier(self) -> list[str]:
        """The names of the command's earlier files that are still there."""
        return list(self._old)

    def path(self, name: str, *, overwrite: bool = False) -> Path:
        """Where to write the file `name`, which may lie in a subfolder, as in "fields/0.vtu".

        `overwrite` is for a fixed name that the caller knows to be the command's own.
        """
        free = name if overwrite else next(filter(self._is_free, _variants(name)))
        if free != name:
            _log.warning(
                '"%s" is taken by another file, so "%s" is written instead.', self.directory / name, free
            )
        self._new[free] = None
        path = self._journal.staging / free
        path.parent.mkdir(parents=True, exist_ok=True)
        return path

    def name_of(self, path: Path) -> str:
        """The name in the folder of a file from `path`, for other files to refer to."""
        return path.relative_to(self._journal.staging).as_posix()

    def write_bytes(self, name: str, content: bytes) -> None:
        self.path(name).write_bytes(content)

    def write_text(self, name: str, text: str) -> None:
        self.write_bytes(name, text.encode("utf-8", "replace"))

    def write_csv(self, name: str, columns: Mapping[str, Iterable[Any]]) -> None:
        write_csv(self.path(name), columns)

    def write_case(self, name: str, text: str, data_files: Mapping[str, bytes]) -> Path:
        """Write a case file with its data files beside it, and return where it will be.

        If any of their names is taken, as when the folder holds the user's input, all go to a subfolder.
        """
        files = {name: text.encode(), **data_files}
        places = (f"{self._command}-case{f'-{n}' if n > 1 else ''}/" if n else "" for n in count())
        place = next(each for each in places if all(self._is_free(each + file) for file in files))
        for file, content in files.items():
            path = self.path(place + file)
            path.write_bytes(content)
            self._new[place + file] = digest(path)
        return self.directory / place / name

    def _is_free(self, name: str) -> bool:
        # Some systems take names that differ only in letter case for the same file.
        if name.lower() in map(str.lower, self._new):
            return False
        parents = [self.directory / parent for parent in PurePosixPath(name).parents[:-1]]
        if any(path.is_symlink() or (path.exists() and not path.is_dir()) for path in parents):
            return False
        return name in self._old or not os.path.lexists(self.directory / name)

    def __enter__(self) -> OutputFolder:
        check_writable(self.directory)
        metadata = self._journal.lock.parent
        with ExitStack() as cleanup:
            cleanup.callback(
                self._remove_unused, [path for path in (metadata, *metadata.parents) if not path.exists()]
            )
            metadata.mkdir(parents=True, exist_ok=True)
            # The lock dies with its process, so whatever its holder finds is a dead run's leftovers.
            cleanup.enter_context(locked(self._journal.lock))
            cleanup.callback(self._recover)
            try:
                self._recover()
            except FileInUse as problem:
                _log.warning("an interrupted command left its files waiting. %s", problem)
            self._old, self.earlier_notes = self._journal.owned(), self._journal.notes()
            self._journal.staging.mkdir()
            self._cleanup = cleanup.pop_all()
        return self

    def __exit__(
        self, kind: type[BaseException] | None, problem: BaseException | None, trace: TracebackType | None
    ) -> None:
        with self._cleanup:
            if problem is None:
                self._commit()
        if problem is None and "case" in self.notes:
            name_stale_files(self.directory, self.notes["case"])

    def _commit(self) -> None:
        manifest = self._old | self._new if self.keep else self._new
        notes = self.earlier_notes | self.notes if self.keep else self.notes
        stale = [name for name in self._old if name not in manifest]
        overwritten = [path for path in self.written if path.is_file()]
        self._journal.commit(manifest, stale, notes)
        record_replacement([*overwritten, *(self.directory / name for name in stale)], self.written)

    def _recover(self) -> None:
        try:
            self._journal.recover()
        except KeyboardInterrupt:
            # The rest takes milliseconds, and stopping here would leave old and new files side by side.
            self._journal.recover()
            raise

    def _remove_unused(self, created: list[Path]) -> None:
        """Take back the folders that this writer made, innermost first, if nothing came of them."""
        lock = self._journal.lock
        with suppress(OSError):
            if created and set(lock.parent.iterdir()) <= {lock}:
                lock.unlink(missing_ok=True)
                for folder in created:
                    folder.rmdir()


def _variants(name: str) -> Iterable[str]:
    """The name, then the name with a number in its first part: uptake-2.csv, or fields-2/0.vtu."""
    first, *rest = PurePosixPath(name).parts
    stem, suffix = PurePosixPath(first).stem, PurePosixPath(first).suffix
    yield name
    for number in count(2):
        yield "/".join([f"{stem}-{number}{suffix}", *rest])
