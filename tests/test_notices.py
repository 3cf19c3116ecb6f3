import logging
import sys
import warnings

import pytest

from femcilia import Time


@pytest.mark.parametrize("action", ["always", "error"])
def test_a_notice_is_a_warning_at_the_callers_line_and_never_an_error(action):
    with warnings.catch_warnings(record=True) as shown:
        warnings.simplefilter(action)
        assert Time(at=[0, 1]).at == (1,)
    [notice] = shown
    assert "0 is dropped" in str(notice.message) and issubclass(notice.category, UserWarning)
    assert notice.filename == __file__


@pytest.mark.parametrize("name", ["", "femcilia"])
def test_a_program_that_prints_its_log_sees_a_notice_once(name, capsys, monkeypatch, recwarn):
    logger = logging.getLogger(name)
    monkeypatch.setattr(logger, "handlers", [*logger.handlers, logging.StreamHandler(sys.stderr)])
    Time(at=[0, 1])
    assert capsys.readouterr().err.count("0 is dropped") == 1 and not recwarn
