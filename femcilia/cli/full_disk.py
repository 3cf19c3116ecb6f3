"""The message for a disk that fills after a command has begun to replace its earlier files."""

import errno
import os
from collections.abc import Iterator, Set
from contextlib import contextmanager
from pathlib import Path

from femcilia.errors import InputError
from femcilia.storage.replacements import watching_replacements

_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_MOST_NAMES = 6  # more would bury the cure


@contextmanager
def naming_replaced_files() -> Iterator[None]:
    """Say which earlier files are gone if the disk fills. If none is, the error passes unchanged."""
    with watching_replacements() as replacements:
        try:
            yield
        except OSError as problem:
            if problem.errno not in _DISK_FULL or not replacements.earlier:
                raise
            folder = os.path.commonpath([path.parent for path in replacements.earlier | replacements.new])
            raise InputError(
                f"the output does not fit on the disk ({problem.strerror}). "
                f'In "{folder or "."}", the earlier files ({_listed(replacements.earlier, folder)}) '
                f"were already replaced by the new ones ({_listed(replacements.new, folder)}). "
                "Free some space and run it again, or choose another folder with -o."
            ) from None


def _listed(paths: Set[Path], folder: str) -> str:
    """The names within the folder, those of its subfolders last."""
    in_order = sorted(paths, key=lambda path: (len(path.parts), path))
    names = [path.relative_to(folder).as_posix() for path in in_order]
    listed = ", ".join(names[:_MOST_NAMES])
    return listed if len(names) <= _MOST_NAMES else f"{listed} and {len(names) - _MOST_NAMES} more"
