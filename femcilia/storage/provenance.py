"""Which case each command's files in a shared folder belong to."""

import hashlib
import json
import logging
from pathlib import Path, PurePosixPath

from femcilia.model import Case
from femcilia.storage.journal import METADATA, Journal

_log = logging.getLogger("femcilia.result")

Digests = dict[str, str]


def digests(case: Case, command: str) -> Digests:
    """A digest of each part that defines the problem. Its name, accuracy and extra output do not."""
    table = case.to_dict()
    table.get("time", {}).pop("snapshots", None)
    # The stroke in an optimum's case is its answer, and no part of the question.
    without = ["flow"] if command == "optimize" else []
    keys = {field.alias or name for name, field in Case.model_fields.items()}
    files = {name: hashlib.sha256(content).hexdigest() for name, content in case.files.items()}

    def digest(key: str) -> str:
        text = json.dumps(table.get(key), sort_keys=True)
        contents = [mark for name, mark in files.items() if json.dumps(name) in text]
        return hashlib.sha256(" ".join([text, *contents]).encode()).hexdigest()

    return {key: digest(key) for key in sorted(keys - {"name", "solver", "output", *without})}


def name_stale_files(directory: Path, case: Digests) -> None:
    """Give a notice for each command whose files in the folder are of another case."""
    for manifest in sorted((directory / METADATA).glob("*.json")):
        journal = Journal(directory, manifest.stem)
        theirs = journal.notes().get("case", {})
        differing = [key for key in case if theirs.get(key, case[key]) != case[key]]
        if differing and (owned := journal.owned()):
            _log.warning(
                'stale files in "%s": %s. `femcilia %s` wrote them for a case that differs in %s. '
                "Run it again, or delete them.",
                directory,
                ", ".join(sorted({PurePosixPath(name).parts[0] for name in owned})),
                manifest.stem,
                ", ".join(differing),
            )
