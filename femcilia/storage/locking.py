"""One writer at a time, also on file systems that have no locks."""

import os
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

# The holder of a marker file adds a byte to it this often, and counts as dead after missing many turns.
_HEARTBEAT_SECONDS, _DEAD_SECONDS = 0.5, 15.0


def flock(file: IO[bytes]) -> bool:
    """Wait for the system's lock on an open file. False if the file system has none to give."""
    if sys.platform == "win32":
        return True
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX)
    except OSError:
        return False
    return True


@contextmanager
def locked(path: Path) -> Iterator[None]:
    """Hold the lock at `path`. It ends with its process, so that a killed writer blocks nobody."""
    if sys.platform == "win32":
        from filelock import FileLock

        with FileLock(path):
            yield
        return
    # Where flock fails, filelock raises, waits for ever or leaves a lock behind, depending on its version.
    with path.open("ab") as file:
        if not flock(file):
            with _marker_file(path.with_suffix(".writing")):
                yield
            return
        import fcntl

        try:
            yield
        finally:
            # Closing is not enough when a forked child shares the file.
            with suppress(OSError):
                fcntl.flock(file, fcntl.LOCK_UN)


@contextmanager
def _marker_file(path: Path) -> Iterator[None]:
    done = threading.Event()

    def beat() -> None:
        while not done.wait(_HEARTBEAT_SECONDS):
            with suppress(OSError):
                marker.write(b".")
                os.fsync(marker.fileno())

    marker = _create_when_free(path)
    heartbeat = threading.Thread(target=beat, daemon=True)
    try:
        heartbeat.start()
        yield
    finally:
        done.set()
        heartbeat.join()
        marker.close()
        path.unlink(missing_ok=True)


def _create_when_free(path: Path) -> IO[bytes]:
    """Growth tells a live holder from a dead one, because the clocks of a cluster's nodes may differ."""
    seen, since = None, time.monotonic()
    while True:
        with suppress(FileExistsError):
            return path.open("xb", buffering=0)
        with suppress(FileNotFoundError):
            if (state := (path.read_bytes(), path.stat().st_mtime_ns)) != seen:
                seen, since = state, time.monotonic()
            elif time.monotonic() - since > _DEAD_SECONDS:
                path.unlink()
        time.sleep(_HEARTBEAT_SECONDS)
