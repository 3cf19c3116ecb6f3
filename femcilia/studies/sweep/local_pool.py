"""Worker processes on this machine's cores.

They come from loky, whose workers need no `__main__` guard in the user's script and take lambdas.
"""

import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from functools import cache
from typing import Any

_ONE_THREAD = dict.fromkeys(
    ("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
_ORPHAN_CHECK_SECONDS = 0.5


def usable_cores() -> int:
    """The cores that this process may use, under a container's or a batch system's limits too."""
    import loky

    return loky.cpu_count()


def local_workers() -> Executor:
    """Worker processes, or one thread where this process may have no children.

    That is so in a worker of `multiprocessing.Pool`, whose siblings already use the other cores.
    """
    return ThreadPoolExecutor(1) if multiprocessing.current_process().daemon else LocalPool()


class LocalPool(Executor):
    """A process for each task that runs at the same time, reused for later ones.

    A shared pool fails all its tasks when one worker dies. Here each worker is a pool of its own, so a crash
    costs only the task that it was running.
    """

    def __init__(self) -> None:
        self._latest: dict[Any, Future] = {}

    def submit(self, task: Callable, /, *args: Any, **kwargs: Any) -> Future:
        import loky

        idle = next((worker for worker, future in self._latest.items() if future.done()), None)
        # Ctrl-C reaches the whole process group, and is the caller's to handle.
        worker = idle or loky.ProcessPoolExecutor(
            1, initializer=signal.signal, initargs=(signal.SIGINT, signal.SIG_IGN), env=_ONE_THREAD
        )
        try:
            self._latest[worker] = worker.submit(_run, os.getpid(), task, *args, **kwargs)
        except BrokenExecutor:
            del self._latest[worker]
            worker.shutdown()
            return self.submit(task, *args, **kwargs)
        return self._latest[worker]

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        """End the workers, without waiting for a solve that nobody will read."""
        for worker, future in self._latest.items():
            worker.shutdown(wait, kill_workers=not future.done())


def _run(caller: int, task: Callable, /, *args: Any, **kwargs: Any) -> Any:
    _end_with(caller)
    return task(*args, **kwargs)


@cache
def _end_with(caller: int) -> None:
    """Leave no worker behind when the sweep is killed."""

    def watch() -> None:
        while os.getppid() == caller:
            time.sleep(_ORPHAN_CHECK_SECONDS)
        os._exit(1)

    # On Windows an orphan keeps its parent's id, and a launcher may stand between the two.
    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
