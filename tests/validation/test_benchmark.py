import gc
import math
import os

import pytest

from femcilia import Ball, Case
from femcilia.geometry.sphere import ROUND
from validation.benchmark import growth, guards, races, timing
from validation.benchmark.race_cases import RACES
from validation.report import Check


@pytest.mark.parametrize(("is_lead", "noise", "doubled"), [(False, 1.3, 2), (True, 1 / 1.3, 1 / 2)])
def test_a_guard_bears_noise_and_fails_on_a_doubled_solve(monkeypatch, is_lead, noise, doubled):
    monkeypatch.setitem(guards.MEASURED, "a ratio", 3.0)
    assert guards.guard("a ratio", 3 * noise, is_lead=is_lead).passed
    assert guards.guard("a ratio", 3 / doubled, is_lead=is_lead).passed
    assert not guards.guard("a ratio", 3 * doubled, is_lead=is_lead).passed


@pytest.mark.parametrize(("values", "passes"), [([1], True), ([3, 1], True), ([3, 3], False)])
def test_only_a_second_failure_counts(values, passes):
    waiting = [guards.Measurement(checks=[Check("a ratio", value, 2)]) for value in values]
    [check] = guards.confirmed(lambda: waiting.pop(0)).checks
    assert check.passed == passes
    assert not waiting


def test_a_peer_that_is_not_accurate_enough_gives_no_lead():
    own, peer = timing.Run("femcilia", "", 1.0, 1e-7), timing.Run("NGSolve", "", 9.0, 1e-5)
    assert math.isnan(races._duel(RACES["wall"], 1e-6, own, {(): peer}).lead)


def filled_caches():
    """From all live objects, which is not how `forget` finds them. A cache within a call ends with it."""
    gc.unfreeze()  # a command that ran in this process has hidden them from the collector
    caches = [each for each in gc.get_objects() if type(each).__name__ == "_lru_cache_wrapper"]
    own = [cache for cache in caches if str(cache.__module__).startswith("femcilia.")]
    lasting = [cache for cache in own if "<locals>" not in cache.__qualname__]
    return {cache.__name__ for cache in lasting if cache.cache_info().currsize}


def test_forget_leaves_only_the_loaded_libraries():
    patch = Ball(center=(1, 0, 3), radius=0.5)
    for more in ({}, {"domain": {"wall": 2}}):
        case = Case(peclet=1, flow={"band": [30, 90]}, patches=[patch], time={"at": [1]}, **more)
        timing.solve_afresh(case, 1e-2)
    assert ROUND.area
    assert {"reference_element", "stokes_flow", "unit_gauss"} <= filled_caches()
    timing.forget()
    assert filled_caches() <= {"_load_gmsh", "_registry"}
    assert "area" not in vars(ROUND)


@pytest.mark.skipif(not hasattr(os, "sched_getaffinity"), reason="this platform cannot pin a process")
def test_one_core_pins_the_process_and_then_frees_it():
    before = os.sched_getaffinity(0)
    with timing.one_core():
        assert len(os.sched_getaffinity(0)) == 1
    assert os.sched_getaffinity(0) == before


def test_the_growth_study_still_fits_the_solver():
    assert growth._solve_refined(2) > 3 * growth._solve_refined(1)
