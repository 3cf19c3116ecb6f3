import math

import pytest
from matplotlib.figure import Figure

from validation.page import render
from validation.report import Check, Claim, Finding, Plate, Section, Table


def judged(fem, spectral):
    claim = Claim("a claim", "1", "a rule", Finding("2", fem), Finding("2", spectral))
    return Section(title="", prose="", claims=[claim])


@pytest.mark.parametrize("at_least", [False, True])
def test_a_value_that_is_not_a_number_fails(at_least):
    assert not Check("", math.nan, 1.0, at_least).passed


def test_a_bound_cuts_on_the_stated_side():
    assert [Check("", value, 1.0).passed for value in (0.5, 2.0)] == [True, False]
    assert [Check("", value, 1.0, at_least=True).passed for value in (0.5, 2.0)] == [False, True]


def test_a_claim_that_does_not_hold_is_a_finding_and_no_failure():
    section = judged(False, False)
    assert not section.failures
    assert ">does not hold<" in render({"part": section}, {}, "")


def test_a_claim_that_divides_the_methods_is_a_failure():
    section = judged(True, False)
    assert section.failures
    assert ">DISPUTED<" in render({"part": section}, {}, "")


def test_all_text_stays_text():
    text = '"><u>&'
    section = Section(
        title=text,
        prose=text,
        figures=[Plate(text, text, Figure())],
        tables=[Table(text, [text], [[text]])],
        claims=[Claim(text, text, text, Finding(text, True), Finding(text, True))],
        checks=[Check(text, 0.0, 1.0)],
    )
    page = render({text: section}, {text: b""}, text)
    assert "<u>" not in page
    assert "&quot;&gt;&lt;u&gt;&amp;" in page
