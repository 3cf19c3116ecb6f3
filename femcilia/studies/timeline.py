"""The steady state as a time like any other."""

import numpy as np

from femcilia.model import Case

STEADY = np.ones(1)  # the times at which to sample a steady solution, which is the same at all


def last_time(case: Case) -> float:
    return np.inf if case.times is None else float(case.times[-1])
