"""Using a second core for one of two independent pieces of work."""

import contextvars
import os
import threading
from collections.abc import Callable
from concurrent.futures import Future, wait
from contextlib import ExitStack
from typing import TypeVar

T = TypeVar("T")
U = TypeVar("U")


def has_second_core() -> bool:
    """Whether this process may use one."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0)) > 1
    return (os.cpu_count() or 1) > 1


def side_by_side(first: Callable[[], T], second: Callable[[], U], *, is_heavy: bool) -> tuple[T, U]:
    """The results of both. Light work is mostly Python, which gains nothing from a thread."""
    if not (is_heavy and has_second_core()):
        return first(), second()
    with one_blas_thread:
        started = _in_background(first)
        try:
            of_second = second()
        except Exception:
            wait([started])
            raise
        return started.result(), of_second


def _in_background(work: Callable[[], T]) -> "Future[T]":
    """An executor's thread would make Ctrl-C wait for the end of the work. This one does not."""
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=contextvars.copy_context().run, args=[run], daemon=True).start()
    return future


class _OneBlasThread:
    """Limits BLAS while any thread is within it. BLAS's own threads would compete with ours."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._limit = ExitStack()

    def __enter__(self) -> None:
        import scipy.linalg  # noqa: F401  (its BLAS can be limited only once it is loaded)
        from threadpoolctl import threadpool_limits

        with self._lock:
            if not self._users:
                self._limit.enter_context(threadpool_limits(1))
            self._users += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._users -= 1
            if not self._users:
                self._limit.close()


one_blas_thread = _OneBlasThread()
