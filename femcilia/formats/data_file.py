"""A data file, held in memory so that a case is complete in itself."""

import os
import re
import stat
from dataclasses import dataclass, field
from pathlib import Path, PurePath

from femcilia.errors import InputError
from femcilia.limits import MAX_FILE_BYTES

_LONGEST_STEM = 60
_WINDOWS_DEVICE = re.compile(r"con|prn|aux|nul|com\d|lpt\d", re.I)


@dataclass(frozen=True, eq=False)
class DataFile:
    """A file's base name and its bytes. Two files are equal when their type and bytes are."""

    name: str
    content: bytes = field(repr=False)

    @classmethod
    def read(cls, path: str | os.PathLike[str], limit: int = MAX_FILE_BYTES) -> "DataFile":
        path = Path(path)
        try:
            status = path.stat()
            if stat.S_ISDIR(status.st_mode):
                raise InputError(f'"{path}" is a folder. Name a file in it.')
            if status.st_size <= limit:
                with path.open("rb") as stream:
                    # A pipe or a device reports no size.
                    content = stream.read(-1 if stat.S_ISREG(status.st_mode) else limit + 1)
                if len(content) <= limit:
                    return cls(path.name, content)
        except InputError:
            raise
        except FileNotFoundError:
            raise InputError(f'there is no file "{path}". Check its name and its folder.') from None
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", None) or error
            raise InputError(f'cannot read "{path}": {reason}. Check its name and permissions.') from None
        raise InputError(f'"{path}" is larger than the limit of {limit // 2**20} MB. Use a smaller file.')

    @property
    def suffix(self) -> str:
        return PurePath(self.name).suffix.lower()

    def portable_name(self, copy: int = 1) -> str:
        """A name without folders that every system can store; `copy` tells namesakes apart."""
        stem = re.sub(r"[^\w-]", "_", PurePath(self.name).stem, flags=re.A)[:_LONGEST_STEM] or "data"
        stem += "_" if _WINDOWS_DEVICE.fullmatch(stem) else ""
        suffix = re.sub(r"[^\w.]", "_", self.suffix, flags=re.A)[:_LONGEST_STEM]
        return f"{stem}{suffix}" if copy == 1 else f"{stem}-{copy}{suffix}"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, DataFile) and (self.suffix, self.content) == (other.suffix, other.content)

    def __hash__(self) -> int:
        return hash(self.content)
