"""A Dask cluster as an executor, checked before a sweep and watched during it."""

import logging
import pickle
import sys
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, InvalidStateError
from contextlib import contextmanager, suppress
from typing import Any

from femcilia.errors import InputError
from femcilia.studies.sweep.job import package_version

_log = logging.getLogger("femcilia.sweep")

# A scheduler that is up answers at once. Dask's own 30 s is long to wait for a mistyped address.
_CONNECT_SECONDS = 10
# Looking at the client's status costs nothing, and sends nothing.
_WATCH_SECONDS = 0.1
_LOST = "the Dask scheduler was lost. Start it again, and run the sweep again to resume."


@contextmanager
def cluster_executor(address: str) -> Iterator[Executor]:
    """The workers of the scheduler at `address`, which go on running afterwards."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            '--scheduler needs Dask. Install femcilia\'s extra `cluster`, or pip install "dask[distributed]".'
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, RuntimeError) as problem:
        raise InputError(
            f'--scheduler: no Dask scheduler answers at "{address}" ({problem}). '
            "Start one with `dask scheduler`, and give the address it prints, such as tcp://HOST:8786."
        ) from None
    try:
        yield client.get_executor(pure=False)
    finally:
        # A client that is closed while it looks for a lost scheduler logs a page of tracebacks.
        disabled = logging.root.manager.disable
        logging.disable(logging.ERROR)
        try:
            client.close()
        finally:
            logging.disable(disabled)


@contextmanager
def supervised(executor: Executor) -> Iterator[Executor]:
    """A Dask client or its executor, made safe to wait for. Any other executor is used as it is."""
    distributed = sys.modules.get("distributed")
    if distributed and isinstance(executor, distributed.Client):
        executor = executor.get_executor(pure=False)
    client = getattr(executor, "_client", None)
    if not (distributed and isinstance(client, distributed.Client)):
        yield executor
        return
    # An executor that is confined to some workers may share its cluster with others that lack femcilia.
    _check_workers(client, confined=bool({"workers", "resources"} & set(getattr(executor, "_kwargs", ()))))
    with _Watched(executor, client) as watched:
        yield watched


def _check_workers(client: Any, confined: bool) -> None:
    # A nested function travels as code, so a worker without femcilia can run it.
    def installed() -> str:
        try:
            return f"femcilia {__import__('femcilia').__version__}"
        except Exception as problem:
            return f"no femcilia that loads ({problem})"

    try:
        found = client.run(installed)
    except Exception as problem:  # Dask has no common class for a closed client and a broken connection.
        raise InputError(
            f"the Dask cluster does not answer ({problem}). Check that its scheduler and workers run, "
            "with the same Python and Dask as here."
        ) from None
    if not found:
        _log.warning(
            "The scheduler at %s has no workers yet. The sweep waits for them.", client.scheduler.address
        )
    wanted = f"femcilia {package_version()}"
    unfit = sorted(address for address, version in found.items() if version != wanted)
    if unfit and not (confined and len(unfit) < len(found)):
        raise InputError(
            f"the Dask worker at {unfit[0]} has {found[unfit[0]]}. Install {wanted} on all workers, and "
            f"restart them ({len(unfit)} of {len(found)} lack it)."
        )


class _Watched(Executor):
    """Fails its tasks when the scheduler is lost, where Dask's executor may leave them pending for ever."""

    def __init__(self, executor: Executor, client: Any) -> None:
        self._executor, self._connection = executor, client
        self._pending: set[Future] = set()
        self._ended = threading.Event()
        threading.Thread(target=self._watch, daemon=True).start()

    def submit(self, task: Callable, /, *args: Any, **kwargs: Any) -> Future:
        import cloudpickle

        # Dask unpickles a task on the scheduler too, and hangs where that fails. Bytes pass through.
        def run(payload: bytes) -> Any:
            task, args, kwargs = pickle.loads(payload)
            return task(*args, **kwargs)

        future: Future = Future()
        try:
            if self._lost:
                raise InputError(_LOST)
            sent = self._executor.submit(run, cloudpickle.dumps((task, args, kwargs)))
        except Exception as problem:
            future.set_exception(InputError(_LOST) if self._lost else problem)
            return future
        self._pending.add(future)
        future.add_done_callback(self._pending.discard)
        future.add_done_callback(lambda _: future.cancelled() and not self._lost and sent.cancel())
        sent.add_done_callback(lambda _: self._pass_on(sent, future))
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        self._ended.set()

    @property
    def _lost(self) -> bool:
        return self._connection.status != "running"

    def _pass_on(self, sent: Future, future: Future) -> None:
        with suppress(InvalidStateError):
            if not sent.cancelled() and sent.exception() is None:
                future.set_result(sent.result())
            elif self._lost:
                future.set_exception(InputError(_LOST))
            elif sent.cancelled():
                future.cancel()
            else:
                future.set_exception(sent.exception())

    def _watch(self) -> None:
        while not self._ended.wait(_WATCH_SECONDS):
            for future in self._pending.copy() if self._lost else ():
                with suppress(InvalidStateError):
                    future.set_exception(InputError(_LOST))
