import math
from dataclasses import replace

import numpy as np
import pytest

from spectral_ref import Ball, Flow, PaperScheme, Problem, solve
from spectral_ref.measure import deviation

MODE_1 = Flow.sessile({1: 1})


@pytest.mark.parametrize("damkohler", [None, 3])
def test_it_is_second_order_in_r(damkohler):
    problem = Problem(peclet=2, flow=Flow.swimming({1: 1, 2: 1}), damkohler=damkohler)
    exact = solve(problem, 1e-7)
    schemes = (PaperScheme(modes=20, points=points, outer_radius=20) for points in (100, 200))
    rough, fine = (deviation(problem, scheme.solve(problem), exact) for scheme in schemes)
    assert math.log2(rough / fine) == pytest.approx(2, abs=0.2)
    assert fine < 1e-3


def test_it_is_first_order_in_time():
    problem = Problem(peclet=5, flow=MODE_1, gradient=0.1, times=[1, 2])
    schemes = (PaperScheme(modes=8, points=60, step=2.0**-n) for n in (5, 6, 7))
    J = [scheme.solve(problem).J for scheme in schemes]
    assert np.log2((J[0] - J[1]) / (J[1] - J[2])) == pytest.approx(1, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("damkohler", [None, 3])
def test_it_agrees_with_the_default_scheme_on_everything_at_once(damkohler):
    problem = Problem(
        peclet=5,
        flow=[(1.2, MODE_1), (math.inf, Flow.sessile({2: 1, 3: 1}))],
        gradient=0.3,
        patches=[Ball((1, 0, 2), 0.8, 2)],
        damkohler=damkohler,
        times=[0.5, 1.2, 2.5],
        probes=[(1.5, 1)],
    )
    scheme = PaperScheme(modes=16, points=200, step=1e-4, relative_step=4e-3, outer_radius=30)
    found = scheme.solve(problem)
    assert deviation(problem, found, solve(problem, 1e-4)) < 2e-3
    assert not found.converged


def test_too_few_points_are_refused():
    with pytest.raises(ValueError, match="points"):
        replace(PaperScheme(), points=2)
