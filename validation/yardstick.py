"""A fixed piece of work, whose CPU time is the unit for solves that race no peer.

It uses nothing of femcilia, so a regression cannot slow it too. Its steps are those that take a solve's time.
"""

import time
from functools import cache

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

_GRID_LINES, _VECTORS, _SMALL_CALLS = 120, 40, 3000  # together about 0.1 s
_REPEATS = 9


def yardstick() -> None:
    """A sparse factorisation, Arnoldi's method with it, and many NumPy calls on small arrays."""
    line = sparse.diags([-1.2, 2.0, -0.8], [-1, 0, 1], shape=(_GRID_LINES, _GRID_LINES))
    factors = splu(sparse.kronsum(line, line, format="csc"))

    basis = np.full((_VECTORS, _GRID_LINES**2), 1 / _GRID_LINES)
    for k in range(1, _VECTORS):
        vector = factors.solve(basis[k - 1])
        vector -= (basis[:k] @ vector) @ basis[:k]
        basis[k] = vector / np.linalg.norm(vector)

    for _ in range(_SMALL_CALLS):
        np.unique(np.linspace(0, 1, 50))


@cache
def yardstick_seconds() -> float:
    """Its median CPU time in this process."""
    clock = [time.process_time()]
    for _ in range(_REPEATS):
        yardstick()
        clock.append(time.process_time())
    return float(np.median(np.diff(clock)))
