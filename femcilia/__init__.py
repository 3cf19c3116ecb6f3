"""Nutrient uptake by a ciliated cell, by finite elements with a spectral cross-check.

The names here and those in `femcilia.plots` are the public interface. All other modules are private.
"""

import logging
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from femcilia.errors import InputError, ToleranceWarning, UnsupportedError
    from femcilia.model import Background, Case, Flow, Surface, Time
    from femcilia.result import Field, Result
    from femcilia.solver import Discretization, solve
    from femcilia.studies.compare import Comparison, compare
    from femcilia.studies.converge import Convergence, converge
    from femcilia.studies.optimize import Optimum, optimize

# Each name is imported on first use, so that `femcilia --help` loads no numerical library.
_HOMES = {
    "errors": ("InputError", "ToleranceWarning", "UnsupportedError"),
    "model": ("Background", "Case", "Flow", "Mesh", "Output", "Physical", "Solver", "Surface", "Time"),
    "model.patches": ("Ball", "Data", "Depleted", "FunctionPatch", "Gaussian", "Polygon", "Region", "Ring", "Solid"),
    "result": ("Field", "Result"),
    "solver": ("Discretization", "solve"),
    "studies.compare": ("Comparison", "compare"),
    "studies.converge": ("Convergence", "converge"),
    "studies.optimize": ("Optimum", "optimize"),
}
__all__ = sorted(name for names in _HOMES.values() for name in names)

logging.getLogger(__name__).addHandler(logging.NullHandler())


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{home}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
