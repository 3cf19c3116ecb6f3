"""From a case to a result that meets its tolerance. Read it from the top:

    solving            the entry points, for both methods; `spectral` is the other method
    finite_elements    from curves and fields to a `Result`
    generated          meshes that are refined to the tolerance; `user_mesh` solves on the user's as it is
    paths              where the solute goes, which decides where a first mesh needs fine rows
    refinement         the loop that raises the order and cuts the elements that `marking` picks
    estimated_uptake   the uptake on one mesh at several orders, and where its error arises
    estimate           the error from those orders: formulas only, with their constants in `safety`
    uptake             the uptake on one mesh at one order; `far_field` has what the mesh's end does to it
    strategies         how: by reciprocity, or forward in time. `duals` has their rough dual solves
    parts              the forcings of a case, and how their uptakes add up to what is reported

`probes`, `plume` and `snapshots` take the place of `estimated_uptake` for the field itself, which `harmonics`
solves. `enhancement` compares a result with that in still fluid, and `outline_error` with those of nearby
outlines; `uptake_only` makes their cases. For a saturating cell, `by_law` puts the solves of `saturated/`
in the place of `uptake` and `harmonics`.
"""

from femcilia.solver.discretization import Discretization
from femcilia.solver.solving import mesh_for, solve, solve_together

__all__ = ["Discretization", "mesh_for", "solve", "solve_together"]
