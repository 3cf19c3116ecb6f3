"""Work spread over all cores."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from loky import get_reusable_executor

T = TypeVar("T")

# The workers already fill the cores, so threads within them would only wait for each other.
ONE_THREAD = dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# Long enough for the workers to outlast the drawing between two parts.
_IDLE_SECONDS = 120


def parallel_map(function: Callable[..., T], *arguments: Iterable[Any]) -> list[T]:
    """Like `map`, in worker processes with one BLAS thread each. They take the items in the order given."""
    return list(get_reusable_executor(env=ONE_THREAD, timeout=_IDLE_SECONDS).map(function, *arguments))
