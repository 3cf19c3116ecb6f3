"""Uptake that saturates. The law is nonlinear, but it acts on the surface alone.

So the matrices are those of a cell that takes up nothing, and the uptake is a flux q at the surface's nodes.
There c = f − H q, where f is what the fluid would bring without uptake, and the dense matrix H is its
response. Each azimuthal harmonic has its own H, and the harmonics meet only in the law q = F(c).

    nodes        the points in θ and φ at which the law holds
    iteration    solves c = f − H q together with the law
    radau        the method in time, whose stages decouple into a few shifts of the matrices
    stages       one step, or the steady state: factorisations, their responses, and the solve
    step_sizes   chooses the steps, or repeats those of an earlier run
    evolution    all the steps of a case
    history      what is kept of them
"""
