"""What the readers of binary formats share: the limit on unpacked size, and the word for a broken file."""

from collections.abc import Iterator
from contextlib import contextmanager

from femcilia.errors import InputError
from femcilia.limits import MAX_FILE_BYTES


def check_unpacked(size: int) -> None:
    """For a ZIP member its `file_size` will do: zipfile never unpacks more."""
    if size > MAX_FILE_BYTES:
        raise InputError(f"it unpacks to more than {MAX_FILE_BYTES // 2**20} MB. Use a coarser grid.")


@contextmanager
def parsing(kind: str) -> Iterator[None]:
    """Parsers let many kinds of error through. A feature that cannot be read needs its own message first."""
    try:
        yield
    except (InputError, ImportError):
        raise
    except Exception:
        raise InputError(f"it is damaged, cut off, or not in the {kind} format. Export it again.") from None
