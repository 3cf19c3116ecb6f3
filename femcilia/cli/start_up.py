"""A quicker start for commands whose imports take longer than their work."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def importing() -> Iterator[None]:
    """Hide the objects made in this block from the garbage collector.

    Modules live until the process ends, and searching them for garbage costs a fifth of a short run.
    """
    gc.disable()
    try:
        yield
    finally:
        gc.freeze()
        gc.enable()
