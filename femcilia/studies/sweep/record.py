"""The finished cases of a folder's sweeps, on disk from the moment each is known."""

import hashlib
import json
import os
from collections.abc import Container, Mapping
from contextlib import suppress
from pathlib import Path

from femcilia.storage.folder import check_writable
from femcilia.storage.journal import METADATA
from femcilia.studies.sweep.job import ResultData


class Record:
    """A file that only grows: on each line a checksum, a case's key and its answer."""

    def __init__(self, folder: Path) -> None:
        check_writable(folder)
        self._path = folder / METADATA / "sweep.cases"

    def read(self, wanted: Container[str]) -> dict[str, ResultData]:
        """The answers kept for these keys. A torn or damaged line is as good as none."""
        answers = {}
        with suppress(FileNotFoundError), self._path.open("rb") as file:
            for line in file:
                checksum, _, entry = line.strip().partition(b" ")
                if checksum == _checksum(entry):
                    key, answer = json.loads(entry)
                    if key in wanted:
                        answers[key] = answer
        return answers

    def add(self, answers: Mapping[str, ResultData]) -> None:
        entries = (json.dumps(item).encode() for item in answers.items())
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with self._path.open("ab") as file:
            # Each line starts afresh, in case a killed sweep left half of one.
            file.write(b"".join(b"\n%s %s" % (_checksum(entry), entry) for entry in entries))
            file.flush()
            os.fsync(file.fileno())


def _checksum(entry: bytes) -> bytes:
    return hashlib.blake2b(entry, digest_size=8).hexdigest().encode()
