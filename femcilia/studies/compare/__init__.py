"""The cross-check: the finite elements against the spectral method, or against someone else's table."""

from femcilia.studies.compare.comparison import Comparison
from femcilia.studies.compare.study import compare

__all__ = ["Comparison", "compare"]
