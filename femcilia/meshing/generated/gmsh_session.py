"""Loading gmsh, and borrowing its global state without disturbing a caller who uses it too."""

import logging
import os
import platform
import threading
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from functools import cache
from types import ModuleType
from typing import NamedTuple

from femcilia.meshing.generated.gmsh_options import changed_options, default_options
from femcilia.process_state import preserved_process_state

_log = logging.getLogger("femcilia.meshing")

# Every other option has gmsh's default while a mesh is made.
_OPTIONS = {
    "General.Terminal": 0,
    "General.AbortOnError": 2,  # an exception, as in every session that Python starts
    "General.NumThreads": 1,  # OpenMP's threads do not survive a fork
    "Mesh.Smoothing": 0,
    "Mesh.LcIntegrationPrecision": 1e-3,  # the sides are uniform, so any precision places their nodes well
}

# A fork waits for the lock, so that no child inherits a half-made model.
_lock = threading.Lock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_lock.acquire, after_in_parent=_lock.release, after_in_child=_lock.release)


class Libraries(NamedTuple):
    gmsh: ModuleType
    pygmsh: ModuleType


@contextmanager
def empty_model(options: Mapping[str, float] | None = None) -> Iterator[Libraries | None]:
    """gmsh with an empty model and these options, for this thread alone. None if it cannot load.

    A session that the caller has open is left as it was, whatever numeric options the block sets.
    """
    with _lock, ExitStack() as undo:
        libraries = _load_gmsh()
        if libraries is not None:
            _open_model(libraries.gmsh, undo)
            _set_options(libraries.gmsh, options or {}, undo)
        yield libraries


@cache
def _load_gmsh() -> Libraries | None:
    try:
        import gmsh
        import pygmsh
    except (ImportError, OSError) as problem:
        reason = " ".join(str(problem).split())
        _log.warning("gmsh cannot load (%s), so a built-in grid stands in. %s", reason, _cure(problem))
        return None
    return Libraries(gmsh, pygmsh)


def _cure(problem: Exception) -> str:
    """gmsh has wheels for macOS, and for Windows and glibc Linux on x86-64. It has no source release."""
    system, machine = platform.system(), platform.machine()
    has_glibc = system == "Linux" and platform.libc_ver()[0] == "glibc"
    if isinstance(problem, OSError):
        packages = (
            " (apt install libglu1-mesa libxcursor1 libxft2 libxinerama1 libgomp1)" if has_glibc else ""
        )
        return f"To use gmsh, install the libraries that it needs{packages}."
    if system == "Darwin" or (system, machine) == ("Windows", "AMD64") or (has_glibc and machine == "x86_64"):
        return "To use gmsh, run `pip install gmsh pygmsh`."
    if has_glibc:
        return (
            "pip has no gmsh for this system. To use it, take its Python module from your distribution or "
            "conda-forge, and run `pip install --no-deps pygmsh`."
        )
    return "pip has no gmsh for this system, and femcilia works without it."


def _open_model(gmsh: ModuleType, undo: ExitStack) -> None:
    is_shared = gmsh.isInitialized()
    if not is_shared:
        with preserved_process_state():
            gmsh.initialize(readConfigFiles=False, interruptible=False)
        undo.callback(gmsh.finalize)
    _set_options(gmsh, _OPTIONS, undo)
    if is_shared:
        _set_options(gmsh, _defaults_of_changed(gmsh), undo)
        undo.callback(_reset_options, gmsh)
    if gmsh.model.list():
        undo.callback(gmsh.model.setCurrent, gmsh.model.getCurrent())
    if is_shared:
        undo.callback(_restore_box, gmsh, _box(gmsh))
    gmsh.model.add("femcilia")
    undo.callback(gmsh.model.remove)


def _set_options(gmsh: ModuleType, options: Mapping[str, float], undo: ExitStack) -> None:
    for name, value in options.items():
        undo.callback(gmsh.option.setNumber, name, gmsh.option.getNumber(name))
        gmsh.option.setNumber(name, value)


def _defaults_of_changed(gmsh: ModuleType) -> dict[str, float]:
    return default_options(gmsh, frozenset(changed_options(gmsh) - _OPTIONS.keys()))


def _reset_options(gmsh: ModuleType) -> None:
    for name, value in _defaults_of_changed(gmsh).items():
        gmsh.option.setNumber(name, value)


def _box(gmsh: ModuleType) -> list[list[float]]:
    """Two opposite corners of the box round the model that gmsh built last."""
    return [[gmsh.option.getNumber(f"General.{end}{axis}") for axis in "XYZ"] for end in ("Min", "Max")]


def _restore_box(gmsh: ModuleType, corners: list[list[float]]) -> None:
    """gmsh sizes elements by that box, and only building another model resets it."""
    gmsh.model.add("femcilia")
    for corner in corners:
        gmsh.model.geo.addPoint(*corner)
    gmsh.model.geo.synchronize()
    gmsh.model.remove()
