"""From a case to a result that meets its tolerance. Each module calls those below it:

    solving            the entry points, for both methods; `spectral` is the other method
    finite_elements    from curves and fields to a `Result`
    generated          meshes that are refined to the tolerance; `user_mesh` solves on the user's as it is
    refinement         the loops that raise the order and cut the elements
    estimated_uptake   the uptake on one mesh at several orders, and where its error arises
    estimate           the error from those orders: formulas only, with their constants in `safety`
    uptake             the uptake on one mesh at one order
    strategies         how: by reciprocity, or forward in time

`probes` and `snapshots` take the place of `estimated_uptake` for the field itself, which `harmonics` solves.
"""

from femcilia.solver.discretization import Discretization
from femcilia.solver.solving import mesh_for, solve, solve_together

__all__ = ["Discretization", "mesh_for", "solve", "solve_together"]
