"""M c′ + A c = f at any time, without time steps, by shift-and-invert Arnoldi.

With K = A + σM, let G solve K G = f + σ M c(0) under the prescribed values. Then c = G − h + σ∫h, where
h solves the homogeneous problem from M h(0) = M (G − c(0)). Only M c(0) enters, so the start is the
projection of the initial data under the prescribed values. h is sought in the Krylov space of K⁻¹M
(van den Eshof and Hochbruck, 2006), and one shift σ serves a window of times.

    tuning        the constants
    plan          the windows, their shifts, and the sizes at which to check for convergence
    arnoldi       the Krylov space of one window, and the solution in it
    exponential   the small matrix exponential
    integrator    grows each space until the monitored values converge
"""

from femcilia.fem.time.krylov.integrator import KrylovIntegrator

__all__ = ["KrylovIntegrator"]
