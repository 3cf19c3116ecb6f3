import dataclasses
import json
import math

import numpy as np
import pytest

import femcilia
from femcilia import Case, InputError, ToleranceWarning, UnsupportedError, compare
from femcilia.plots.canvas import new_figure
from femcilia.solver import spectral

PECLET = 5
TIMES = np.geomspace(0.1, 10, 12)


def still(**tables):
    return Case.from_dict({"peclet": PECLET, "flow": {"kind": "none"}, "time": {"at": [1]}} | tables)


def exact_J(t):
    return 1 + np.sqrt(PECLET / (np.pi * t))


def exact_Q(t):
    return t + 2 * np.sqrt(PECLET * t / np.pi)


@pytest.fixture
def table(tmp_path):
    def write(text=None, **columns):
        rows = (",".join(map(str, row)) for row in zip(*columns.values(), strict=True))
        path = tmp_path / "mine.csv"
        path.write_text(text or "\n".join([",".join(columns), *rows]), encoding="utf-8")
        return path

    return write


def test_the_methods_agree_on_a_gradient_and_an_off_axis_patch():
    case = still(
        flow={"mode": 1},
        background={"gradient": 0.1},
        patch=[{"shape": "gaussian", "center": [2, 0, 2], "radius": 0.7}],
        time={"at": [1, 3]},
    )
    found = compare(case)
    assert found.agree
    assert list(found.differences) == ["J", "Q", "J_h", "J_tilde"]
    assert 0 < found.difference < found.allowed <= 4 * case.tolerance


def tamper(monkeypatch, factor, **changes):
    true = spectral.solve_spectral

    def wrong(*arguments, **options):
        result = true(*arguments, **options)
        return dataclasses.replace(result, J=factor * result.J, **changes)

    monkeypatch.setattr(spectral, "solve_spectral", wrong)


def test_a_method_that_is_off_by_ten_tolerances_is_found_out(monkeypatch):
    tamper(monkeypatch, 1.001)
    found = compare(still())
    assert not found.agree
    assert found.verdict.startswith("DISAGREE")


@pytest.mark.parametrize("error", [5.0, math.inf])
def test_an_unconverged_side_never_agrees_however_large_its_estimate(monkeypatch, tmp_path, error):
    tamper(monkeypatch, 1.5, error=error, converged=False, warnings=("Too few modes.",))
    with pytest.warns(ToleranceWarning, match="spectral: Too few modes"):
        found = compare(still())
    assert found.difference < found.allowed
    assert found.verdict.startswith("UNDECIDED: spectral")
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["agree"] is False


def refuse(monkeypatch, when):
    true = spectral.solve_spectral

    def choosy(case, *arguments, **options):
        if when(case):
            raise UnsupportedError("It is too hard. Use the finite elements.")
        return true(case, *arguments, **options)

    monkeypatch.setattr(spectral, "solve_spectral", choosy)


PROBED = {"flow": {"mode": 1}, "output": {"probes": [[2, 0, 0], [0, 0, 3]]}, "solver": {"tolerance": 1e-3}}


def test_probes_are_compared_and_a_wrong_one_is_found_out(monkeypatch):
    found = compare(still(**PROBED))
    assert found.agree and not found.shares_code
    assert found.table()["probe_2_other"] == pytest.approx(found.fem.curves["probes"][:, 1], rel=1e-2)
    assert len(found.plot(new_figure()[1][0], "probes").lines) == 4
    tamper(monkeypatch, 1, probes=1.2 * found.other.curves["probes"])
    found = compare(still(**PROBED))
    assert (found.agree, found.worst["quantity"]) == (False, "probes")


def test_a_refused_case_gets_a_second_mesh_and_is_told_that_it_shares_code(monkeypatch):
    refuse(monkeypatch, lambda case: True)
    found = compare(still(**PROBED))
    assert found.agree and found.difference > 0 and "probes" in found.differences
    assert found.to_dict()["shares_code"] is True
    assert "shares code" in found.hints[0] and found.hints[0].endswith("It is too hard.")


@pytest.mark.parametrize(("off", "agree"), [(0, True), (0.8e-4, True), (1.3e-4, False), (-10e-4, False)])
def test_a_table_is_allowed_the_tolerance_and_no_more(table, off, agree):
    found = compare(still(), table(t=TIMES, J=(1 + off) * exact_J(TIMES)))
    assert found.agree is agree
    assert found.difference == pytest.approx(abs(off), abs=1e-5)


def test_a_looser_tolerance_admits_the_same_table(table):
    assert compare(still(), table(t=TIMES, J=1.001 * exact_J(TIMES)), tolerance=2e-3).agree


@pytest.mark.parametrize("start", ["inf", "NaN", "", "1e30"])
def test_rows_may_be_unsorted_repeated_and_begin_at_zero(table, start):
    t = np.array([3, 1, 2, 1.0])
    found = compare(still(), table(t=[0, *t], J=[start, *exact_J(t)], Q=[0, *exact_Q(t)]))
    assert found.agree
    assert found.t.tolist() == [1, 1, 2, 3]
    assert list(found.differences) == ["J", "Q"]


def test_one_wrong_row_among_thousands_is_named_though_its_time_repeats(table):
    t = np.append(np.linspace(0.5, 10, 3000), 10)
    J = exact_J(t)
    J[-1] *= 1.001
    found = compare(still(), table(t=t, J=J))
    assert found.to_dict()["worst"] == {"quantity": "J", "t": 10, "line": 3002}
    assert found.hints == ("J differs by too much in 1 of 3,001 rows.",)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("t", "J", "hint"),
    [
        (TIMES, 4 * np.pi * exact_J(TIMES), "is 4π times ours"),
        (TIMES, -exact_J(TIMES) / PECLET, "is −1/Pe times ours"),
        (TIMES, 1.07 * exact_J(TIMES), "is 1.07 times ours"),
        (TIMES / PECLET, exact_J(TIMES), "Multiply them by Pe"),
        (
            TIMES * PECLET,
            2 * exact_J(TIMES),
            "Your J is 2 times ours. Your times are too large by a factor of Pe.",
        ),
        (TIMES, exact_J(TIMES) + 1e-4 / TIMES**2, "Check the first time steps"),
        (TIMES, exact_J(TIMES) + 1e-4 * TIMES**2, "Check the outer boundary"),
        (TIMES, exact_J(TIMES) * np.linspace(1, 1.00015, 12), "Check the outer boundary"),
    ],
)
def test_the_hint_names_the_mistake(table, t, J, hint):
    [found] = compare(still(), table(t=t, J=J)).hints
    assert hint in found


SCALES = {"radius": "10 um", "speed": "500 um/s", "diffusivity": "1e-9 m^2/s", "concentration": "1 uM"}
PHYSICAL = Case.from_dict({"physical": SCALES, "flow": {"kind": "none"}, "time": {"at": [1]}})


def test_times_in_seconds_are_recognised(table):
    found = compare(PHYSICAL, table(t=0.02 * TIMES, J=exact_J(TIMES)))
    assert found.causes == {"time_factor": pytest.approx(0.02)}
    assert "in seconds" in found.hints[0]


def test_stated_units_are_applied_and_results_come_in_si():
    rate = 4 * np.pi * 10e-6 * 1e-9 * 1e-3
    given = {
        "t (ms)": 20 * TIMES,
        "J (fmol/s)": 1e15 * rate * exact_J(TIMES),
        "Q (mol)": 0.02 * rate * exact_Q(TIMES),
    }
    found = compare(PHYSICAL, given)
    assert found.agree
    assert found.table()["time_s"] == pytest.approx(0.02 * TIMES)
    assert found.to_dict()["physical"]["uptake_mol_per_s_fem"] == pytest.approx(
        rate * exact_J(TIMES), rel=1e-4, abs=0
    )


def test_a_unit_without_physical_scales_gets_a_notice(table, caplog):
    assert compare(still(), table(**{"t (s)": TIMES, "J (mol/s)": exact_J(TIMES)})).agree
    assert "not applied without [physical]" in caplog.text and "read as dimensionless" in caplog.text


def test_an_integral_that_misses_the_start_is_told_apart_from_J(table):
    found = compare(still(), table(t=TIMES, J=exact_J(TIMES), Q=exact_Q(TIMES) - 0.25))
    assert not found.agree
    assert "J itself agrees" in found.hints[0]
    assert "-0.25" in found.hints[1]


@pytest.mark.parametrize("text", ["J\n1.00001\n", "1,00001\n", "t,J\ninf,1.00001\n"])
def test_a_steady_case_takes_one_value(table, text):
    found = compare(still(time=None), table(text))
    assert found.agree
    assert found.t is None
    assert found.difference == pytest.approx(1e-5, rel=0.1)


def test_a_curve_gives_its_times_to_a_case_that_has_none(table):
    assert compare(still(time=None), table(t=TIMES, J=exact_J(TIMES))).agree


@pytest.mark.parametrize(
    ("text", "steady", "message"),
    [
        ("t,J\n1,2\n-1,2\n", False, "line 3: t = -1"),
        ("t,J\n1,2\n2,nan\n", False, "line 3: J is"),
        ("t,J\n0,inf\n", False, "no rows but for t = 0"),
        ("t,flux\n1,2\n", False, "lacks a column"),
        ("J\n1\n2\n", True, "2 values of J and no times"),
        ("nan\n", True, "not a finite number"),
    ],
)
def test_a_bad_table_is_refused_with_its_name(table, text, steady, message):
    with pytest.raises(InputError, match=f"mine.csv: .*{message}"):
        femcilia.compare(still(time=None) if steady else still(), table(text))


def test_a_table_that_is_only_rounded_is_told_so_and_gets_no_cause(table):
    t = np.arange(1.0, 9.0)
    found = compare(still(), table(t=t, J=exact_J(t).round(2)))
    assert (found.agree, found.causes) == (False, {})
    assert "agree to the digits that they have" in found.hints[0]


def test_an_error_that_the_singular_start_hides_is_pointed_out(table):
    t = np.geomspace(1e-5, 10, 13)
    wrong = exact_J(t) + 0.1
    found = compare(still(), table(t=t, J=wrong), tolerance=1e-2)
    assert (
        found.agree and f"At t = 10, J differs by {0.1 / exact_J(10):.1e} of its own value" in found.hints[0]
    )
    assert not compare(still(), table(t=t, J=wrong), tolerance=1e-2, from_time=1).agree
    assert compare(still(), table(t=t, J=exact_J(t)), tolerance=1e-2).hints == ()
