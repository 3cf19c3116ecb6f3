"""The stroke, or schedule of strokes, that feeds best at unit power."""

from femcilia.studies.optimize.optimum import Optimum
from femcilia.studies.optimize.study import optimize

__all__ = ["Optimum", "optimize"]
