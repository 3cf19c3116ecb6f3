"""A Dask cluster as an executor."""

import logging
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import contextmanager

from femcilia.errors import InputError

_log = logging.getLogger("femcilia.sweep")

# A scheduler that is up answers at once. Dask's own 30 s is long to wait for a mistyped address.
_CONNECT_SECONDS = 10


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
        if not client.nthreads():
            _log.warning("The scheduler at %s has no workers yet. The sweep waits for them.", address)
        yield client.get_executor(pure=False)
    finally:
        client.close()
