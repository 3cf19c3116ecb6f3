import threading

import pytest

from femcilia import threads
from femcilia.threads import side_by_side


@pytest.fixture(autouse=True)
def second_core(monkeypatch):
    monkeypatch.setattr(threads, "has_second_core", lambda: True)


def test_heavy_work_runs_at_once_and_light_work_in_turn():
    both = threading.Barrier(2, timeout=30)
    assert sorted(side_by_side(both.wait, both.wait, is_heavy=True)) == [0, 1]
    assert set(side_by_side(threading.get_ident, threading.get_ident, is_heavy=False)) == {
        threading.get_ident()
    }


@pytest.mark.parametrize("works", [(lambda: 1 / 0, list), (list, lambda: 1 / 0)])
def test_an_error_in_either_reaches_the_caller(works):
    with pytest.raises(ZeroDivisionError):
        side_by_side(*works, is_heavy=True)
