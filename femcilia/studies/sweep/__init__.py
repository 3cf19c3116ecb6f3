"""Many cases, in parallel, into one table."""

from femcilia.studies.sweep.study import sweep
from femcilia.studies.sweep.table import Sweep

__all__ = ["Sweep", "sweep"]
