"""The tables with known faults, and the judge of the causes that `compare` names for them."""

from dataclasses import replace

import numpy as np
import pytest

from femcilia import Case
from validation.causes import report
from validation.causes.code import Code, Scheme
from validation.causes.family import Faults, Sample
from validation.causes.verdict import Verdict, judge

STILL = Case(peclet=1, flow={"kind": "none"})


@pytest.mark.parametrize("logarithmic", [True, False])
def test_the_code_tends_to_the_closed_form_at_second_order(logarithmic):
    schemes = (Scheme(steps, 4, radius=10, logarithmic=logarithmic) for steps in (40, 80))
    coarse, fine = (Code(STILL, scheme).steady_uptake() - 10 / 9 for scheme in schemes)
    assert coarse / fine == pytest.approx(4, rel=0.1)


def test_a_cause_is_false_if_it_was_not_put_in_or_is_far_off():
    faults = Faults(Scheme(radius=20), flow_factor=2)
    sample = Sample("Sh over Pe", STILL, 1e-2, ("flow strength", "finite domain"), faults, {})
    verdict = Verdict(0, sample, False, {"factor": 1.04, "flow_factor": 2.1, "domain.radius": 40})
    assert verdict.false_causes == ["factor", "domain.radius"]
    assert verdict.finds("flow strength") and not verdict.finds("finite domain")


def test_early_rows_are_falsely_blamed_if_they_solve_the_codes_own_problem():
    t = np.geomspace(0.1, 10, 8)
    J = 1 + 1 / np.sqrt(np.pi * t)
    exact = Sample("curve", STILL, 1e-2, (), Faults(Scheme(), time_factor=2), {"t": 2 * t, "J": J})
    rough = replace(exact, table={"t": 2 * t, "J": J * (1 + 0.01 / t)})
    found = [Verdict(0, sample, False, {"from_time": 2}).false_causes for sample in (exact, rough)]
    assert found == [["from_time"], []]


@pytest.mark.parametrize("numbers", [range(2), pytest.param(range(2, 24), marks=pytest.mark.slow)])
def test_random_tables_get_true_causes_and_no_false_one(numbers):
    verdicts = [judge(3, number) for number in numbers]
    assert [verdict.number for verdict in verdicts if verdict.false_causes] == []
    assert any(verdict.causes for verdict in verdicts)
    if len(numbers) > 20:
        assert report(3, verdicts).failures == []
