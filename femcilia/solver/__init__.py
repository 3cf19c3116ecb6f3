"""From a case to a result that meets its tolerance."""

from femcilia.solver.discretization import Discretization
from femcilia.solver.solving import mesh_for, solve, solve_together

__all__ = ["Discretization", "mesh_for", "solve", "solve_together"]
