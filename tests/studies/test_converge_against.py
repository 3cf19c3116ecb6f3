"""The convergence of another code, whose errors are made up here on top of a closed form."""

import json

import numpy as np
import pytest
from markdown_it import MarkdownIt

from femcilia import Case, InputError, converge
from femcilia.studies.converge.layout import TextTable
from validation.causes.code import Code, Scheme

STILL = {"peclet": 1, "flow": {"kind": "none"}}
STEADY, TRANSIENT = Case.from_dict(STILL), Case.from_dict(STILL | {"time": {"end": 2}})


@pytest.fixture
def files(tmp_path):
    def write(*tables):
        paths = [tmp_path / f"run-{k}.csv" for k in range(len(tables))]
        for path, table in zip(paths, tables, strict=True):
            columns = table if isinstance(table, dict) else {"J": [table]}
            np.savetxt(
                path,
                np.transpose(list(columns.values())),
                delimiter=",",
                header=",".join(columns),
                comments="",
            )
        return paths

    return write


def curve(steps, factor=1.0):
    t = np.linspace(0, 2, steps + 1)[1:]
    return {"t": t, "J": factor * (1 + 1 / np.sqrt(np.pi * t)) * (1 + 0.1 / (steps**2 * t))}


@pytest.mark.slow
@pytest.mark.parametrize(("factor", "tends_to"), [(1, "ours"), (1.05, "another")])
def test_curves_on_their_own_time_steps_show_their_order_and_limit(files, factor, tends_to):
    found = converge(
        TRANSIENT, against=files(*(curve(steps, factor) for steps in (4, 6, 12))), ratio=[1.5, 2]
    )
    study = found.to_dict()["studies"]["against"]
    assert (found.time, study["tends_to"]) == (2, tends_to)
    assert study["richardson"]["order"] == pytest.approx(2, rel=1e-3)
    assert study["richardson"]["value"] == pytest.approx(factor * (1 + 1 / np.sqrt(2 * np.pi)), rel=1e-6)
    assert study["error_J"][0] == pytest.approx(factor * (1 + 0.05 / 16) - 1, rel=1e-2)
    assert study["error_worst"][0] == pytest.approx(factor * (1 + 0.2 / 16) - 1, rel=1e-2)


@pytest.mark.parametrize(
    ("values", "tends_to", "words"),
    [
        ((1.2, 1.1, 1.05), "ours", "at order 1.00"),
        ((1, 1, 1), "ours", "tend to our J"),
        ((1.1, 1.1, 1.1), "another", "10% above"),
        ((0.96, 0.915, 0.90375), "another", "10% below"),
        ((1.1, 1.02, 1.01), "undecided", "still change too much"),
        ((1.1, 0.95, 1.03), "undecided", "from one side"),
        ((1.01, 1.02, 1.04), "undecided", "from one side"),
        ((1.2, 1.1), "undecided", "Add a third"),
    ],
)
def test_the_verdict_claims_no_more_than_the_runs_show(files, values, tends_to, words):
    study = converge(STEADY, against=files(*values)).studies["against"]
    assert study.tends_to == tends_to
    assert words in study.notes[0]


def test_a_physical_case_has_its_limit_in_si_units(files, tmp_path):
    physical = {"radius": "10 um", "speed": "100 um/s", "diffusivity": "1e-9 m^2/s", "concentration": "1 uM"}
    found = converge(
        Case.from_dict({"physical": physical, "flow": {"kind": "none"}}), against=files(1.16, 1.04, 1.01)
    )
    found.save(tmp_path / "out")
    in_si = json.loads((tmp_path / "out/converge.json").read_text())["studies"]["against"]["physical"]
    assert in_si["clearance_m3_per_s"]["richardson"] / (4e-14 * np.pi) == pytest.approx(1)
    assert found.table()["uptake_mol_per_s"] / (4e-17 * np.pi) == pytest.approx([1.16, 1.04, 1.01])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"against": "a.csv"}, "two or more runs"),
        ({"against": {"t": [1], "J": [1]}}, "two or more runs"),
        ({"against": ["a", "b"], "order": 2}, "order: it chooses femcilia's own runs"),
        ({"against": ["a", "b"], "ratio": 0.5}, "no number above 1"),
        ({"against": ["a", "b"], "ratio": [2, 2]}, "one for each"),
        ({"ratio": 2}, "Give those with `against`"),
    ],
)
def test_what_gives_no_order_is_refused(options, message):
    with pytest.raises(InputError, match=message):
        converge(STEADY, **options)


def test_runs_without_a_time_in_common_are_refused(files):
    with pytest.raises(InputError, match="End them at one time"):
        converge(TRANSIENT, against=files({"t": [1, 2], "J": [1, 1]}, {"t": [3, 4], "J": [1, 1]}))


DAMKOHLERS = np.array([0.5, 1, 2, 4])
SIZES = (1, 0.5, 0.25)


def reactive(h, errors, offsets=0):
    """J = Da / (1 + Da), with relative errors of second order, and offsets that no refinement removes."""
    return {"Da": DAMKOHLERS, "J": DAMKOHLERS / (1 + DAMKOHLERS) * (1 + np.array(errors) * h**2 + offsets)}


def against(case, tables):
    return converge(case, against=list(tables)).studies["against"]


def test_rows_that_tend_elsewhere_are_named_though_the_worst_row_tends_to_ours():
    study = against(STEADY, (reactive(h, [0.004, 0.004, 0.1, 0.8], [0.02, 0.01, 0, 0]) for h in SIZES))
    assert (study.tends_to, study.asymptotic) == ("another", False)
    assert study.to_dict()["rows_elsewhere"] == {"J": [1, 2]}
    assert "in 2 of 4 rows" in study.notes[0]
    assert "surface.damkohler = 0.5, which is 2% above" in study.notes[0]
    assert study.richardson.value == pytest.approx(1.02 / 3)


def test_one_row_that_may_tend_elsewhere_leaves_the_verdict_undecided():
    wavering = zip(SIZES, (0.03, 0.01, 0.02), strict=True)
    study = against(STEADY, (reactive(h, [0, 0.1, 0.1, 0.8], [offset, 0, 0, 0]) for h, offset in wavering))
    assert study.tends_to == "undecided"
    assert "1 of 4 rows: at surface.damkohler = 0.5" in study.notes[0]


def test_rows_are_matched_by_their_cases_and_not_by_their_order(caplog):
    coarse, middle, fine = (reactive(h, [0.1, 0.2, 0.3, 0.4]) for h in SIZES)
    study = against(STEADY, [coarse, middle, {name: values[:0:-1] for name, values in fine.items()}])
    assert study.tends_to == "ours"
    assert study.worst == pytest.approx([0.4, 0.1, 0.025], rel=1e-3)
    assert "1 of 4 rows are left out" in caplog.text


def test_a_wrong_Q_is_found_beside_a_right_J():
    def run(h):
        t = np.array([1.0, 2.0])
        J, Q = 1 + 1 / np.sqrt(np.pi * t), t + 2 * np.sqrt(t / np.pi)
        return {"t": t, "J": J * (1 + 0.01 * h**2), "Q": Q * (0.9 + 0.01 * h**2)}

    study = against(TRANSIENT, map(run, SIZES))
    assert list(study.to_dict()["rows_elsewhere"]) == ["Q"]


@pytest.mark.parametrize(
    "values",
    [
        [1 + 0.03 * (h - 1.3 * h**2) for h in SIZES],  # the last two runs agree by chance
        [1.0101, 1.0141, 1.0201],  # from fine to coarse, at order 1/2
        [1.22, 1.12, 1.07],  # 2% off, or a term of higher order
    ],
)
def test_runs_that_only_seem_to_settle_are_undecided(files, values):
    assert against(STEADY, files(*values)).tends_to == "undecided"


def test_the_rounding_of_a_table_is_no_other_limit():
    assert against(STEADY, [{"Da": [2], "J": [0.667]}] * 3).tends_to == "ours"
    assert against(STEADY, [{"Da": [2], "J": [0.6671]}] * 3).tends_to == "another"


@pytest.mark.parametrize(
    ("decimals", "ratio", "order", "error"), [(3, 2, 2, 0.001), (3, 1.1, 1, 0.01), (4, 1.1, 1, 0.003)]
)
def test_rounded_runs_that_tend_to_ours_are_never_said_to_tend_elsewhere(decimals, ratio, order, error):
    damkohlers = np.array([0.12, 0.2, 0.7, 2, 6, 13])
    exact = damkohlers / (1 + damkohlers)

    def verdict(factor):
        values = (exact * (factor + error / ratio ** (order * k)) for k in range(3))
        runs = [{"Da": damkohlers, "J": J.round(decimals)} for J in values]
        return converge(STEADY, against=runs, ratio=ratio).studies["against"].tends_to

    assert verdict(1) != "another"
    assert verdict(1.1) == "another"


@pytest.mark.parametrize("offset", [0, 0.03])
def test_the_early_decades_of_logarithmic_times_are_judged(offset):
    t = np.geomspace(0.01, 100, 41)
    exact = 1 + 1 / np.sqrt(np.pi * t)
    study = against(TRANSIENT, ({"t": t, "J": exact * (1 + 0.06 * h + offset * (t < 5))} for h in SIZES))
    assert (study.tends_to == "ours") == (offset == 0)


def test_cases_times_and_quantities_that_the_first_run_lacks_are_told(caplog):
    coarse, middle, fine = (reactive(h, 0.1) for h in SIZES)
    against(STEADY, [{name: values[:3] for name, values in coarse.items()}, middle, fine])
    assert "1 of 4 rows are not judged, the first at surface.damkohler = 4" in caplog.text
    coarse, middle, fine = map(curve, (4, 8, 16))
    against(
        TRANSIENT, [{name: values[:2] for name, values in coarse.items()}, middle, fine | {"Q": fine["t"]}]
    )
    assert "4 of 8 rows are not judged, the first at t = 1.25" in caplog.text
    assert "Q is not judged" in caplog.text


def field(steps, layout, factor=1.0):
    """c = 1 − 1/r with an error of second order, at the centres of a grid. No two grids share a point."""
    centres = (np.arange(steps) + 0.5) / steps
    r, theta = np.meshgrid(1 + 3 * centres, [0.7] if layout == "line" else np.pi * centres)
    r, theta = r.ravel(), theta.ravel()
    c = factor * (1 - 1 / r) + (2 + np.cos(theta)) / r / steps**2
    return {"r": r, "theta": np.degrees(theta), "c": c}


@pytest.mark.parametrize("layout", ["plane", "line"])
@pytest.mark.parametrize(("factor", "tends_to"), [(1, "ours"), (1.1, "another")])
def test_fields_may_come_from_different_grids(layout, factor, tends_to):
    study = against(STEADY, (field(steps, layout, factor) for steps in (8, 16, 32)))
    assert study.tends_to == tends_to
    assert study.richardson.order == pytest.approx(2, abs=0.1)


def test_fields_of_different_regions_are_refused():
    near, far = ({"rho": np.array([2, 2.1, 2]) + shift, "z": [0, 0, 0.1], "c": [0.5] * 3} for shift in (0, 5))
    with pytest.raises(InputError, match="no row in common"):
        against(STEADY, [near, far])


NAMES = ["[a]_b_$x$.csv", "*a|b* <i>&amp;.csv", "1e+05", "a--b`c`\\#%~^{}.csv"]


def named_table():
    return TextTable(["run", "J"], [[[name, "1.0e-03"] for name in NAMES]], text_columns=1)


def test_markdown_shows_file_names_as_they_are():
    tokens = MarkdownIt("commonmark").enable("table").parse(named_table().markdown())
    cells = [token.children for token in tokens if token.type == "inline"]
    assert [[(part.type, part.content) for part in cell] for cell in cells[2::2]] == [
        [("text", name)] for name in NAMES
    ]
    assert r"\$x\$" in named_table().markdown()


def test_latex_shows_file_names_as_they_are():
    assert [line.partition(" & $")[0] for line in named_table().latex().splitlines()[4:8]] == [
        r"{[}a{]}\_b\_\$x\$.csv",
        r"{*}a\textbar{}b{*} \textless{}i\textgreater{}\&amp;.csv",
        "1e+05",
        r"a-{}-b`c`\textbackslash{}\#\%\textasciitilde{}\textasciicircum{}\{\}.csv",
    ]


@pytest.mark.slow
def test_backward_euler_tends_to_ours_despite_its_first_steps():
    code = Code(TRANSIENT, Scheme(radial_steps=1000, polar_steps=2, radius=100))
    curves = (code.uptake_curve(2, steps) for steps in (10, 20, 40))
    assert against(TRANSIENT, ({"t": t, "J": J} for t, J in curves)).tends_to == "ours"
