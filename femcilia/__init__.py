"""Nutrient uptake by a ciliated cell, by finite elements with a spectral cross-check.

The names here and those in `femcilia.plots` are the public interface. All other modules are private.
"""

import logging
from importlib import import_module
from typing import TYPE_CHECKING, Any

from femcilia.errors import NoticesAsWarnings as _NoticesAsWarnings

if TYPE_CHECKING:
    from femcilia import plots
    from femcilia.errors import InputError, ToleranceWarning, UnsupportedError
    from femcilia.export.outputs import redraw, write_outputs
    from femcilia.model import (
        Background,
        Ball,
        Case,
        Cell,
        Data,
        Depleted,
        Domain,
        Flow,
        FunctionPatch,
        Gaussian,
        Mesh,
        Output,
        Physical,
        Polygon,
        Reaction,
        Region,
        Ring,
        Solid,
        Solver,
        Surface,
        Time,
    )
    from femcilia.result import Field, Result
    from femcilia.solver import Discretization, mesh_for, solve
    from femcilia.studies.capture import CaptureMap, PatchUptake, capture
    from femcilia.studies.compare import Comparison, compare
    from femcilia.studies.converge import Convergence, converge
    from femcilia.studies.optimize import Optimum, optimize
    from femcilia.studies.sweep import Sweep, sweep

# Each name is imported on first use, so that `femcilia --help` loads no numerical library.
# Those that are not listed here are the parts of a case, and come from `model`.
_HOMES = {
    "errors": ["InputError", "ToleranceWarning", "UnsupportedError"],
    "export.outputs": ["redraw", "write_outputs"],
    "result": ["Field", "Result"],
    "solver": ["Discretization", "mesh_for", "solve"],
    "studies.capture": ["CaptureMap", "PatchUptake", "capture"],
    "studies.compare": ["Comparison", "compare"],
    "studies.converge": ["Convergence", "converge"],
    "studies.optimize": ["Optimum", "optimize"],
    "studies.sweep": ["Sweep", "sweep"],
}
__all__ = [
    "Background", "Ball", "CaptureMap", "Case", "Cell", "Comparison", "Convergence", "Data", "Depleted",
    "Discretization", "Domain", "Field", "Flow", "FunctionPatch", "Gaussian", "InputError", "Mesh", "Optimum",
    "Output", "PatchUptake", "Physical", "Polygon", "Reaction", "Region", "Result", "Ring", "Solid",
    "Solver", "Surface", "Sweep", "Time", "ToleranceWarning", "UnsupportedError", "capture", "compare",
    "converge", "mesh_for", "optimize", "plots", "redraw", "solve", "sweep", "write_outputs",
]  # fmt: skip

logging.getLogger(__name__).addHandler(_NoticesAsWarnings(logging.WARNING))


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name == "plots":
        return import_module(f"{__name__}.plots")
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    home = next((home for home, names in _HOMES.items() if name in names), "model")
    return getattr(import_module(f"{__name__}.{home}"), name)


def __dir__() -> list[str]:
    return __all__
