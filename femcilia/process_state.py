"""Undoing what a C library does to the whole process."""

import ctypes
import locale
import os
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager


@contextmanager
def preserved_process_state() -> Iterator[None]:
    """Put back the locale, the search paths, the stack limit and the handling of broken pipes.

    gmsh changes all four. Each start lengthens PATH, until no program can be launched, and its handling of
    SIGPIPE would end the process at the first write to a closed pipe or socket. After a legacy file, VTK 9.3
    leaves the C locale, in which `open` reads and writes ASCII only.
    """
    with ExitStack() as undo:
        undo.callback(locale.setlocale, locale.LC_ALL, locale.setlocale(locale.LC_ALL))
        for name in ("PATH", "PYTHONPATH"):
            if name in os.environ:
                undo.callback(os.putenv, name, os.environ[name])
            else:
                undo.callback(os.unsetenv, name)
        if sys.platform == "linux":
            import resource

            undo.callback(
                resource.setrlimit, resource.RLIMIT_STACK, resource.getrlimit(resource.RLIMIT_STACK)
            )
        if sys.platform != "win32":
            # signal.signal works on the main thread only; the interpreter's C functions work on any.
            get = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))
            put = ctypes.PYFUNCTYPE(None, ctypes.c_int, ctypes.c_void_p)(("PyOS_setsig", ctypes.pythonapi))
            undo.callback(put, signal.SIGPIPE, get(signal.SIGPIPE))
        yield
