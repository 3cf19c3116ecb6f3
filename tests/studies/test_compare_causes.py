"""The diagnosis, tried on a small finite-difference code with seeded faults and with none."""

from functools import cache

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import splu

from femcilia import Case, compare, solve
from femcilia.studies.compare import rows

TOLERANCE = 1e-2
GRADIENT = Case(peclet=10, flow={"mode": 1}, background={"gradient": 0.05}, time={"end": 100})
UNIFORM = GRADIENT.replace(background={})
STEADY = UNIFORM.replace(time=None)


class FiniteDifferences:
    """Central differences in ln r and θ, with backward Euler steps. The far sphere keeps the background."""

    def __init__(self, case, radius=400, flow=1, cells=(110, 40)):
        s = np.log(radius) * np.linspace(0, 1, cells[0] + 1) ** 2
        self.r, self.theta = np.exp(s), np.pi * (np.arange(cells[1]) + 0.5) / cells[1]
        r, theta = (each.ravel() for each in np.meshgrid(self.r, self.theta, indexing="ij"))
        by_s, by_ss = (sparse.kron(each, sparse.eye(cells[1])) for each in self.stencils(s))
        mirrored = np.eye(cells[1])[np.r_[0, : cells[1], -1]]
        across = self.stencils(np.r_[-self.theta[0], self.theta, np.pi + self.theta[0]])
        by_t, by_tt = (sparse.kron(sparse.eye(len(s)), each[1:-1] @ mirrored) for each in across)
        u_r, u_theta = flow * np.array(case.legs[0].velocity(r, theta))
        times = sparse.diags
        laplacian = times(r**-2) @ (by_ss + by_s + by_tt + times(1 / np.tan(theta)) @ by_t)
        self.inside = (r > 1) & (r < self.r[-1])
        advection = times(u_r / r) @ by_s + times(u_theta / r) @ by_t
        self.operator = times(1.0 * self.inside) @ (advection - laplacian / case.peclet)
        self.start = (r > 1) * (1 + case.background.gradient * r * np.cos(theta))
        weights = np.sin(self.theta) / np.sin(self.theta).sum()
        self.uptake = np.kron([0, s[2] / s[1], -s[1] / s[2], *[0] * (len(s) - 3)], weights) / (s[2] - s[1])

    @staticmethod
    def stencils(x):
        a, b = np.diff(x)[:-1], np.diff(x)[1:]
        first = -b / (a * (a + b)), (b - a) / (a * b), a / (b * (a + b))
        second = 2 / (a * (a + b)), -2 / (a * b), 2 / (b * (a + b))
        return [
            sparse.diags([[*p, 0], [0, *q, 0], [0, *r]], [-1, 0, 1]).tocsr() for p, q, r in (first, second)
        ]

    def steady(self):
        return splu((self.operator + sparse.diags(1.0 * ~self.inside)).tocsc()).solve(
            self.start * ~self.inside
        )

    def curve(self, step=0.1, end=100):
        t, c, J = step * np.arange(1, round(end / step) + 1), self.start, []
        solver = splu((sparse.eye(len(c)) + step * self.operator).tocsc())
        for _ in t:
            c = solver.solve(c)
            J.append(self.uptake @ c)
        return t, np.array(J)


@cache
def curve(case, **faults):
    return FiniteDifferences(case, **faults).curve()


def sherwood(peclets, **faults):
    codes = [FiniteDifferences(STEADY.replace(peclet=peclet), **faults) for peclet in peclets]
    return np.array([code.uptake @ code.steady() for code in codes])


@pytest.fixture
def diagnosed(monkeypatch):
    """The comparison, once its solves beyond the first of each case are counted."""
    solves, true = [], rows.solve_cases
    monkeypatch.setattr(rows, "solve_cases", lambda *given: solves.append(1) or true(*given))

    def run(case, table, tolerance=TOLERANCE):
        solves.clear()
        found = compare(case, table, tolerance=tolerance)
        assert len(solves) - len(found._rows.cases) <= 30
        return found

    return run


def causes_after_start(found):
    causes = dict(found.causes)
    assert 0.5 < causes.pop("from_time") < 8
    return causes


@pytest.mark.slow
def test_without_faults_only_the_first_steps_are_blamed(diagnosed):
    t, J = curve(GRADIENT)
    found = diagnosed(GRADIENT, {"t": t, "J": J})
    assert causes_after_start(found) == {}
    start = found.causes["from_time"]
    assert found.hints[0].startswith(f"Your J agrees from t = {start:g} on.")
    assert compare(GRADIENT, {"t": t, "J": J}, from_time=start, tolerance=TOLERANCE).agree


@pytest.mark.slow
@pytest.mark.parametrize(
    ("case", "faults", "factor", "time_factor"),
    [
        (GRADIENT, {}, 4 * np.pi, 1),
        (GRADIENT, {}, -0.1, 0.1),
        (UNIFORM.replace(peclet=1), {"radius": 6}, 1, 1),
        (GRADIENT, {"radius": 8, "flow": 0.7}, 1, 1),
    ],
)
def test_seeded_faults_are_found_alone_and_together(diagnosed, case, faults, factor, time_factor):
    t, J = curve(case, **faults)
    found = diagnosed(case, {"t": time_factor * t, "J": factor * J})
    seeded = {"factor": factor, "time_factor": time_factor, "flow_factor": faults.get("flow", 1)}
    seeded |= {"domain.radius": faults.get("radius", 1)}
    assert causes_after_start(found) == pytest.approx({k: v for k, v in seeded.items() if v != 1}, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("faults", "factor", "causes"),
    [
        ({"flow": 2}, 1, {"flow_factor": 2}),
        ({"radius": 12}, 2, {"factor": 2, "domain.radius": 12}),
    ],
)
def test_faults_are_found_in_a_table_over_peclet(diagnosed, faults, factor, causes):
    peclets = [0.3, 1, 3, 10, 30, 100]
    found = diagnosed(STEADY, {"Pe": peclets, "Sh": factor * sherwood(peclets, **faults)})
    assert found.causes == pytest.approx(causes, rel=0.1)


def test_a_field_with_theta_from_the_other_pole_is_a_reversed_flow(diagnosed):
    code = FiniteDifferences(STEADY, cells=(70, 40))
    r, theta = np.meshgrid(code.r, np.degrees(code.theta), indexing="ij")
    near, c = r < 5, code.steady().reshape(r.shape)
    assert near.sum() > 1000
    assert diagnosed(STEADY, {"r": r[near], "theta": theta[near], "c": c[near]}).agree
    found = diagnosed(STEADY, {"r": r[near], "theta": 180 - theta[near], "c": c[near]})
    assert found.causes == {"flow_factor": -1}
    assert "reversed flow" in found.hints[0]


@pytest.mark.slow
def test_a_coarse_grid_is_not_mistaken_for_a_cause(diagnosed):
    t, J = curve(UNIFORM, cells=(16, 8))
    found = diagnosed(UNIFORM, {"t": t, "J": J})
    assert not found.agree
    assert set(found.causes) <= {"from_time"}


@pytest.mark.slow
def test_noise_and_a_lone_outlier_have_no_cause(diagnosed):
    case = UNIFORM.replace(time={"at": np.linspace(1, 20, 40)})
    J = solve(case).J
    noisy, spoilt = (
        J * (1 + 0.03 * np.random.default_rng(1).standard_normal(40)),
        J * (1 + 0.1 * np.eye(40)[9]),
    )
    assert [diagnosed(case, {"t": case.times, "J": each}).causes for each in (noisy, spoilt)] == [{}, {}]


def test_two_rows_test_no_cause(diagnosed):
    found = diagnosed(STEADY, {"Pe": [1, 10], "Sh": 4 * np.pi * sherwood([1, 10])})
    assert found.causes == {}
    assert "times 4π" in found.hints[0]


def test_a_tolerance_that_the_code_cannot_meet_leaves_its_fault_as_a_hint(diagnosed):
    peclets = [1, 3, 10, 30]
    found = diagnosed(STEADY, {"Pe": peclets, "Sh": 4 * np.pi * sherwood(peclets)}, tolerance=1e-4)
    assert found.causes == {}
    assert "comes near. Your J is 4π times ours" in found.hints[0]


def test_a_table_of_unbounded_fluid_is_recognised_in_a_bounded_case(diagnosed):
    t = np.geomspace(0.1, 100, 12)
    case = Case(peclet=1, flow={"kind": "none"}, domain={"radius": 5}, time={"end": 1})
    found = diagnosed(case, {"t": t, "J": 1 + 1 / np.sqrt(np.pi * t)})
    assert found.causes == {"domain.radius": np.inf}
    assert found.to_dict()["causes"] == {"domain.radius": None}
