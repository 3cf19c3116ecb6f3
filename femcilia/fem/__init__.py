"""The transport equation on one mesh at one order. Nothing here estimates the error in space.

Read it in this order:

    space         the unknowns of a mesh, from `elements`, `constraints`, `metric` and `integration`
    weak_form     the equation, with `supg` for its stabilisation
    boundary      the condition on each boundary. A surface law enters here
    transport     the matrices M and A of one flow
    forcing       what drives a solve: a background, an initial field, or a source
    time/         M c′ + A c = f in time, behind `Integrator` and `Solution`
    piecewise     the same through the legs of a schedule
    functionals   the uptake J and Q of a solution
    problem       all of this for one case, which is what the solver calls
    nonlinear/    in place of `time/` and `functionals`, for an uptake that saturates

c stands for the disturbance: the concentration less the linear background b. The normal n points from the
cell, or from a wall, into the fluid.
"""
