"""Which earlier files a task has replaced so far, so that a failure can be reported truthfully."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path


@dataclass
class Replacements:
    """The files from before the task that have given way, and the task's own that stand in their place."""

    earlier: set[Path] = field(default_factory=set)
    new: set[Path] = field(default_factory=set)


_watched: ContextVar[Replacements | None] = ContextVar("replacements", default=None)


@contextmanager
def watching_replacements() -> Iterator[Replacements]:
    """Collect what this thread's output folders replace during the block."""
    replacements = Replacements()
    token = _watched.set(replacements)
    try:
        yield replacements
    finally:
        _watched.reset(token)


def record_replacement(removed: Iterable[Path], written: Iterable[Path]) -> None:
    replacements = _watched.get()
    if replacements is None:
        return
    # A task may replace its own files, as when a run adds the fields to its uptake.
    replacements.earlier |= set(removed) - replacements.new
    replacements.new |= set(written)
