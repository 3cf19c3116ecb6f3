"""The kinds of table that `compare` takes, on diffusion, whose answers are known in closed form."""

import json
import tracemalloc

import numpy as np
import pytest
from scipy.io import savemat
from scipy.special import erfc

from femcilia import Case, InputError, compare
from femcilia.plots.canvas import new_figure
from femcilia.studies.compare import rows

STEADY = Case(peclet=4, flow={"kind": "none"}, solver={"tolerance": 1e-3})
TRANSIENT = STEADY.replace(time={"end": 10})
TIMES = np.geomspace(0.5, 8, 5)


def exact_J(t, peclet=4):
    return 1 + np.sqrt(peclet / (np.pi * t))


def exact_c(r, t):
    return 1 - erfc((r - 1) / np.sqrt(t)) / r


@pytest.fixture
def written(tmp_path):
    def write(text):
        (tmp_path / "mine.csv").write_text(text, encoding="utf-8")
        return tmp_path / "mine.csv"

    return write


@pytest.mark.parametrize("heading", ["Da", "damkohler", "surface.damkohler", "Damköhler number"])
def test_each_row_is_the_case_with_its_key(written, heading):
    found = compare(STEADY, written(f"{heading},Sherwood\n1,0.5\n3,0.75\ninf,1\n"))
    assert found.agree
    assert found.settings == {"surface.damkohler": [1, 3, None]}


def test_a_row_is_not_checked_at_the_cases_own_value(written):
    found = compare(STEADY, written("R_max,kind,J\n2,none,2\n3,none,1\n"))
    assert "domain.radius = 3, flow.kind = none (line 3)" in found.verdict and not found.agree


def test_curves_of_several_cases_may_be_interleaved_in_a_data_frame():
    pandas = pytest.importorskip("pandas")
    t, peclet = np.repeat(TIMES, 2), np.tile([1, 9], 5)
    found = compare(TRANSIENT, pandas.DataFrame({"time": t, "Pe": peclet, "J": exact_J(t, peclet)}))
    frame = pandas.DataFrame(found.table())
    assert found.agree and list(frame) == ["peclet", "t", "J_fem", "J_other", "J_difference", "allowed"]
    assert frame.J_fem.to_numpy() == pytest.approx(exact_J(frame.t, frame.peclet).to_numpy(), rel=1e-3)


def test_a_key_may_take_the_gradient_away():
    assert compare(STEADY, {"epsilon": [0, 0.1], "J": [1, 1]}).agree


@pytest.mark.parametrize("comment", ["# tau J", "# the uptake J of my code"])
def test_a_comment_that_mentions_J_is_no_header(written, comment):
    assert compare(TRANSIENT, written(f"{comment}\n1 2.12838\n4 1.56419\n")).agree


def test_a_single_value_in_a_mat_file_sets_its_key(tmp_path):
    savemat(tmp_path / "mine.mat", {"t": TIMES, "Sh": exact_J(TIMES, 9), "Pe": 9})
    assert compare(TRANSIENT, tmp_path / "mine.mat").agree


def test_Q_alone_is_checked_and_drawn(tmp_path):
    found = compare(TRANSIENT, {"t": TIMES, "Q": TIMES + 4 * np.sqrt(TIMES / np.pi)})
    assert found.agree and list(found.differences) == ["Q"]
    assert [path.name for path in found.save(tmp_path)] == ["compare.csv", "compare.png"]


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("a,b,J\n1,0.5,7\n3,0.75,7\n", {"Da": "a", "Sh": "b"}),
        ("a,b,J\n1,0.5,7\n3,0.75,7\n", {"Da": 1, "J": 2}),
        ("1 7 0.5\n3 7 0.75\n", {"surface.damkohler": 1, "J": 3}),
        ("2 0 0.5\n0 4 0.75\n", {"r": 1, "z": 2, "c": 3}),
        ("x,y,u\n2,0,0.5\n0,4,0.75\n", {"rho": "x", "z": "y", "c": "u"}),
    ],
)
def test_columns_are_picked_by_name_or_number(written, text, columns):
    assert compare(STEADY, written(text), columns=columns).agree


def test_columns_that_are_not_used_are_named_with_the_key_they_resemble(written, caplog):
    compare(STEADY, written("Peclt,cpu,J\n1,2,1\n"))
    assert 'not used: "Peclt", "cpu". If "Peclt" is peclet' in caplog.text


@pytest.mark.parametrize("kind", ["x y z", "rho z", "r theta"])
def test_a_transient_field_is_checked_in_any_coordinates(kind):
    random = np.random.default_rng(0)
    r, theta, t = random.uniform(1, 4, 30), random.uniform(0, np.pi, 30), np.repeat([1.0, 3.0], 15)
    rho = r * np.sin(theta)
    known = {"x": 0.6 * rho, "y": 0.8 * rho, "z": r * np.cos(theta), "rho": rho, "r": r}
    places = {name: (known | {"theta": np.degrees(theta)})[name] for name in kind.split()}
    c = exact_c(r, t)
    c[7] += 0.9e-3 * c.max()
    found = compare(TRANSIENT, places | {"t": t, "c": c})
    assert found.agree and found.worst["line"] == 8
    assert found.difference == pytest.approx(0.9e-3, rel=0.1)


def test_points_inside_the_cell_are_left_out_with_a_notice(written, caplog):
    found = compare(STEADY, written("rho,z,c\n0,0,NaN\n0.7071,0.7071,0\n2,0,0.5\n"))
    assert found.agree and len(found.points) == 2
    assert "1 of 3 points lie outside the fluid" in caplog.text
    assert json.loads(json.dumps(found.to_dict(), allow_nan=False))["points"][1] == [2, 0, 0]
    assert found.plot_difference(new_figure()[1][0]).get_xlabel() == r"$\rho/a$"


def test_sherwood_against_peclet_is_drawn_log_log(written):
    ax = compare(STEADY, written("Pe,Sh\n1,1\n10,1\n")).plot(new_figure()[1][0])
    assert (ax.get_xlabel(), ax.get_ylabel(), ax.get_xscale(), ax.get_yscale()) == ("Pe", "Sh", "log", "log")


@pytest.mark.parametrize(
    ("table", "label"),
    [
        ({"Pe": [1, 1, 2, 2], "t": [1, 2, 1, 2], "J": exact_J(np.array([1, 2, 0.5, 1]), 1)}, r"$t\,U/a$"),
        ({"Da": [1, np.inf], "J": [0.5, 1]}, "Da"),
        ({"domain.wall": [3, 4], "J": [1, 1]}, "$H/a$"),
    ],
)
def test_the_axis_is_what_varies_in_the_table(table, label):
    found, axes = compare(STEADY, table), new_figure(2)[1]
    assert found.plot(axes[0]).get_xlabel() == found.plot_difference(axes[1]).get_xlabel() == label


BALL = {"shape": "ball", "center": [3, 0, 0], "radius": 1}


@pytest.mark.parametrize(
    ("case", "text", "options", "message"),
    [
        (STEADY, "Pe,J\n1,1\n-1,1\n", {}, "line 3: peclet"),
        (STEADY, "Pe,J\n1,1\n,1\n", {}, 'line 3: "Pe" has no value'),
        (STEADY, "flow.mdoe,J\n1,1\n", {}, 'Did you mean "mode"'),
        (STEADY, "Pe,peclet,J\n1,1,1\n", {}, "both set peclet"),
        (STEADY, "Pe,Q\n1,1\n", {}, "Q has no steady value"),
        (STEADY, "Pe,J\n1,1\n", {"from_time": 1}, "no times"),
        (STEADY, "Pe,J\n1,1\n", {"columns": {"Da": "k"}}, 'no column "k"'),
        (STEADY, "Pe,J\n1,1\n", {"columns": {"flux": 1}}, 'unknown key "flux"'),
        (STEADY, "rho,z,c\n0.1,0,1\n", {}, "none of its points"),
        (STEADY, "rho,z,c\n2,0,nan\n", {}, "line 2: c is missing"),
        (TRANSIENT, "Pe,J\n1,1\n", {}, "time=null"),
        (TRANSIENT, "t,J\n1,1\n", {"from_time": 2}, "last time is 1"),
        (TRANSIENT, "t,J_h\n1,1\n", {}, "needs a gradient"),
        (TRANSIENT.replace(patch=[BALL]), "t,rho,z,c\n1,2,0,1\n", {}, "varies round the axis"),
        (
            TRANSIENT.replace(patch=[BALL] * 2),
            "t,radius,J\n1,2,1\n",
            {},
            "could set domain.radius or patch.0",
        ),
    ],
)
def test_a_table_that_leaves_doubt_is_refused(written, case, text, options, message):
    with pytest.raises(InputError, match=message):
        compare(case, written(text), **options)


@pytest.mark.parametrize("choice", [{"Da": "mine"}, {"Da": 2}])
def test_a_chosen_column_overrides_one_that_bears_the_keys_name(written, caplog, choice):
    found = compare(STEADY, written("Da,mine,J\n2,1,0.5\n6,3,0.75\n"), columns=choice)
    assert found.agree and found.settings == {"surface.damkohler": [1, 3]}
    assert caplog.text.rstrip().endswith('not used: "Da".')


def test_two_chosen_columns_may_swap_their_names(written):
    found = compare(STEADY, written("Da,Pe,J\n7,1,0.5\n8,3,0.75\n"), columns={"Da": "Pe", "Pe": "Da"})
    assert found.settings == {"peclet": [7, 8], "surface.damkohler": [1, 3]}


@pytest.mark.parametrize(
    ("domain", "on_boundary", "beyond"),
    [
        ({"wall": 2}, "10.5,-2", "10.5,-2.0005"),
        ({"wall": 2.12349}, "3,-2.1235", "3,-2.1237"),
        ({"radius": 20}, "14.143,14.142", "20.01,0"),
        ({}, "0.7071,0.7071", "0.9995,0"),
    ],
)
def test_a_point_is_on_a_boundary_only_within_its_rounding(written, caplog, domain, on_boundary, beyond):
    found = compare(STEADY.replace(domain=domain), written(f"rho,z,c\n{beyond},99\n{on_boundary},0\n3,0,1\n"))
    assert found.other.curves["c"].tolist() == [0, 1]
    assert "1 of 3 points lie outside the fluid and are left out, first on line 2" in caplog.text


def spread_field(count):
    random = np.random.default_rng(0)
    r, theta = random.uniform(1, 4, count), random.uniform(0, 180, count)
    return {"r": r, "theta": theta, "c": 1 - 1 / r}


def test_a_field_in_several_batches_keeps_each_value_at_its_point(monkeypatch):
    monkeypatch.setattr(rows, "_BATCH", 7)
    table = {name: np.tile(values, 2) for name, values in spread_field(20).items()}
    t = np.repeat([3.0, 1.0], 20)
    assert compare(TRANSIENT, table | {"t": t, "c": exact_c(table["r"], t)}).agree


@pytest.mark.slow
def test_a_large_field_takes_a_few_hundred_bytes_for_each_further_point():
    def peak(count):
        table = spread_field(count)
        tracemalloc.start()
        try:
            assert compare(STEADY, table).agree
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    # Whole batches, so that each solve has as many points in both.
    few, many = 2 * rows._BATCH, 5 * rows._BATCH
    assert (peak(many) - peak(few)) / (many - few) < 400
