"""The finished cases of a folder's sweeps, on disk from the moment each is known."""

import hashlib
import json
import logging
import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path

import numpy as np

from femcilia.model import Case
from femcilia.model.files import READER_VERSION, case_files
from femcilia.result.curves import plain, si_curves
from femcilia.storage.folder import check_writable
from femcilia.storage.journal import METADATA
from femcilia.studies.sweep.job import ResultData

_log = logging.getLogger("femcilia.sweep")

_READERS = "readers"
"""In an answer, the version of the readers that its case's files went through. Early releases left it out."""


class Record:
    """A file that only grows: on each line a checksum, a case's key and its answer."""

    def __init__(self, folder: Path) -> None:
        check_writable(folder)
        self._path = folder / METADATA / "sweep.cases"

    def read(self, wanted: Mapping[str, Case]) -> dict[str, ResultData]:
        """The answers kept for these keys. A torn or damaged line is as good as none."""
        answers = {}
        with suppress(FileNotFoundError), self._path.open("rb") as file:
            for line in file:
                checksum, _, entry = line.strip().partition(b" ")
                if checksum == _checksum(entry):
                    key, answer = json.loads(entry)
                    if key in wanted:
                        answers[key] = _with_surface_concentration(answer, wanted[key])
        self._tell_of_earlier_readers(answers, wanted)
        return answers

    def _tell_of_earlier_readers(self, answers: Mapping[str, ResultData], cases: Mapping[str, Case]) -> None:
        earlier = (key for key, answer in answers.items() if answer.get(_READERS, 0) < READER_VERSION)
        if names := sorted({file.name for key in earlier for file in case_files(cases[key])}):
            _log.warning(
                f"answers for {', '.join(names)} are reused from an earlier release, which misread some "
                f'kinds of file. If in doubt, delete "{self._path}" to solve them again.'
            )

    def add(self, answers: Mapping[str, ResultData], cases: Mapping[str, Case]) -> None:
        stamped = {key: answer | {_READERS: _reader_version(cases[key])} for key, answer in answers.items()}
        entries = (json.dumps(item).encode() for item in stamped.items())
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with self._path.open("ab") as file:
            # Each line starts afresh, in case a killed sweep left half of one.
            file.write(b"".join(b"\n%s %s" % (_checksum(entry), entry) for entry in entries))
            file.flush()
            os.fsync(file.fileno())


def _with_surface_concentration(answer: ResultData, case: Case) -> ResultData:
    """Early releases did not report it. Their cells released nothing, so it follows from J."""
    if case.surface.damkohler is None or "surface_concentration" in answer:
        return answer
    area = case.surface._area(case.geometry)
    mean = case.surface._law.reported(np.array(answer["J"], float), area)["surface_concentration"]
    added = {"surface_concentration": plain(mean)}
    if case.physical:
        added["physical"] = answer["physical"] | plain(si_curves(case.physical, surface_concentration=mean))
    return answer | added


def _reader_version(case: Case) -> int:
    return min((file.reader_version for file in case_files(case)), default=READER_VERSION)


def _checksum(entry: bytes) -> bytes:
    return hashlib.blake2b(entry, digest_size=8).hexdigest().encode()
