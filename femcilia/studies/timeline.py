"""The steady state as a last time like any other."""

import numpy as np

from femcilia.model import Case


def last_time(case: Case) -> float:
    return np.inf if case.times is None else float(case.times[-1])
