import csv
import json
import multiprocessing
import os
import shutil
import warnings
from concurrent.futures import BrokenExecutor, Executor, Future, ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

import numpy as np
import pint
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from femcilia import solver
from femcilia.errors import InputError, ToleranceWarning
from femcilia.formats.data_file import DataFile
from femcilia.model import Case, Flow
from femcilia.plots.canvas import new_figure
from femcilia.studies.sweep import study, sweep
from femcilia.studies.sweep.job import Job
from femcilia.studies.sweep.local_pool import LocalPool

STEADY = Case(peclet=1, flow={"mode": 1}, solver={"tolerance": 1e-3})
BALL = {"shape": "ball", "center": [0, 0, 3], "radius": 1}
PATCHY = STEADY.replace(time={"at": [1, 2]}, patches=[BALL])


class Inline(Executor):
    """Runs each job at once, and notes how many cases it held."""

    def __init__(self, interrupt_after=None):
        self.sizes, self.interrupt_after = [], interrupt_after

    def submit(self, task):
        if len(self.sizes) == self.interrupt_after:
            raise KeyboardInterrupt
        self.sizes.append(len(task.__self__.cases))
        future = Future()
        try:
            future.set_result(task())
        except Exception as problem:
            future.set_exception(problem)
        return future


def column(result, name):
    return [row[name] for row in result.rows]


@pytest.mark.parametrize("method", ["fem", "spectral"])
def test_each_row_is_the_solve_of_its_case(method):
    with ThreadPoolExecutor(2) as threads:
        result = sweep(STEADY, {"peclet": [1, 10], "flow.mode": [1, 2]}, method=method, executor=threads)
    assert [(row["peclet"], row["flow.mode"]) for row in result.rows] == [(1, 1), (1, 2), (10, 1), (10, 2)]
    for row in result.rows:
        case = STEADY.replace(peclet=row["peclet"], flow={"mode": row["flow.mode"]})
        alone = solver.solve(case, method, fields=False)
        assert (row["J"], row["dofs"]) == (pytest.approx(alone.J[0], rel=1e-9), alone.dofs)
        assert (row["t"], row["converged"], row["reason"]) == (None, True, None)


def test_cases_that_differ_only_in_their_initial_field_share_one_solve():
    executor = Inline()
    vary = {"peclet": [1, 5], "patch.0.center": [[0, 0, 3], [3, 0, 0]], "background.level": [0, 1]}
    result = sweep(PATCHY, vary, executor=executor)
    assert executor.sizes == [4, 4]
    assert column(result, "t") == [1, 2] * 8
    for point in result._points[3:5]:
        alone = solver.solve(PATCHY.with_settings(point.settings))
        assert point.answer["Q"] == pytest.approx(alone.Q, abs=2e-3 * alone.Q[-1])


def test_an_invalid_case_is_a_row_with_its_reason_unless_all_are():
    result = sweep(STEADY, {"peclet": [-1, 1]}, executor=Inline())
    assert (result.failed, column(result, "converged")) == (1, [False, True])
    assert result.rows[0]["J"] is None
    assert "peclet" in result.rows[0]["reason"]
    with pytest.raises(InputError, match=r'no case.*Did you mean "peclet"'):
        sweep(STEADY, {"pecelt": [1, 2]})


def test_a_case_that_fails_does_not_take_those_that_share_its_solve(monkeypatch):
    def fussy(solve):
        def wrapped(cases, *args, **kwargs):
            if any(case.background.level == 2 for case in (cases if isinstance(cases, list) else [cases])):
                raise ZeroDivisionError("level 2")
            return solve(cases, *args, **kwargs)

        return wrapped

    for name in ("solve", "solve_together"):
        monkeypatch.setattr(solver, name, fussy(getattr(solver, name)))
    result = sweep(STEADY, {"background.level": [1, 2, 3]}, executor=Inline())
    assert column(result, "reason") == [None, "ZeroDivisionError: level 2", None]
    assert result.rows[2]["J"] == pytest.approx(3 * result.rows[0]["J"])


@pytest.mark.slow
def test_a_crashed_worker_costs_only_its_own_case(monkeypatch):
    caller = os.getpid()

    def deadly(r, theta):
        if os.getpid() != caller:
            os._exit(1)
        return (r**-2 - 1) * np.sin(theta) ** 2 * np.cos(theta)

    monkeypatch.setattr(study, "usable_cores", lambda: 2)
    result = sweep(STEADY, {"flow": [{"mode": 1}, {"stream_function": deadly}, {"mode": 2}, {"mode": 3}]})
    assert column(result, "converged") == [True, False, True, True]
    assert "worker process died" in result.rows[1]["reason"]


@pytest.mark.slow
def test_workers_have_one_blas_thread_and_are_reused(monkeypatch):
    def threads():
        np.ones((2, 2)) @ np.ones(2)
        return os.getpid(), {library["num_threads"] for library in threadpool_info()}

    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "2")
    with LocalPool() as pool:
        first, second = pool.submit(threads).result(), pool.submit(threads).result()
    assert first == second
    assert first[1] == {1}


def test_a_broken_executor_gives_rows_that_the_next_run_retries(tmp_path):
    class Broken(Executor):
        def submit(self, task):
            raise BrokenExecutor

    assert sweep(STEADY, {"peclet": [1, 2]}, executor=Broken(), folder=tmp_path).failed == 2
    assert sweep(STEADY, {"peclet": [1, 2]}, executor=Inline(), folder=tmp_path).failed == 0


def test_an_interrupted_sweep_resumes_past_a_torn_line(tmp_path):
    vary = {"peclet": [1, 2, 3, 4]}
    with pytest.raises(KeyboardInterrupt):
        sweep(STEADY, vary, executor=Inline(interrupt_after=2), folder=tmp_path)
    record = tmp_path / ".femcilia/sweep.cases"
    record.write_bytes(record.read_bytes() + record.read_bytes()[:100])
    second, third = Inline(), Inline()
    resumed = sweep(STEADY, vary, executor=second, folder=tmp_path)
    assert (resumed.reused, second.sizes) == (2, [1, 1])
    assert sweep(STEADY, vary, executor=third, folder=tmp_path).rows == resumed.rows
    assert third.sizes == []


def test_a_changed_case_is_never_served_from_old_results(tmp_path, monkeypatch):
    def slip(size):
        rows = (f"{angle},{size * np.sin(np.radians(angle))}" for angle in range(0, 181, 10))
        return STEADY.replace(flow={"slip": DataFile("slip.csv", "\n".join(["theta,u", *rows]).encode())})

    def reused(case, **options):
        return sweep(case, {"peclet": [2]}, executor=Inline(), folder=tmp_path, **options).reused

    assert [reused(slip(1)), reused(slip(1)), reused(slip(1).replace(name="other"))] == [0, 1, 1]
    assert reused(slip(2)) == 0
    assert reused(slip(1), tolerance=1e-2) == 0
    assert reused(slip(1), method="spectral") == 0
    assert reused(slip(1).with_settings({"surface.damkohler": 3})) == 0
    monkeypatch.setattr(study, "package_version", lambda: "99")
    assert reused(slip(1)) == 0


def test_a_table_past_the_limit_is_refused_before_any_solve():
    executor = Inline()
    with pytest.raises(InputError, match="limit"):
        sweep(
            PATCHY.replace(time={"at": list(range(1, 1001))}), {"peclet": range(1, 9000)}, executor=executor
        )
    assert executor.sizes == []


def test_a_missed_tolerance_is_a_warning_and_a_reason(request):
    coarse = STEADY.replace(mesh={"file": request.config.rootpath / "meshes/series-1.msh"})
    with pytest.warns(ToleranceWarning) as caught:
        result = sweep(coarse, {"peclet": [1000]}, tolerance=1e-5, executor=Inline())
    assert "1 of 1 cases" in str(caught[-1].message)
    assert (result.failed, result.unconverged) == (0, 1)
    assert "mesh" in result.rows[0]["reason"]


def test_the_table_keeps_every_digit_and_users_text_stays_text(tmp_path):
    vary = {"name": ["=1+1", r"$\bad$"], "output.probes": [[[0, 0, 2]]], "background.gradient": [0, -0.1]}
    result = sweep(PATCHY.replace(patches=[]), vary, executor=Inline())
    assert [path.name for path in result.save(tmp_path, "svg")] == ["sweep.csv", "sweep.svg"]
    with (tmp_path / "sweep.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    numbers = ["t", "J", "Q", "J_h", "J_tilde", "probe_1", "error", "converged", "dofs", "seconds"]
    assert list(rows[0]) == [*vary, *numbers, "reason"]
    assert [rows[2][key] for key in vary] == ["'=1+1", "[[0, 0, 2]]", "-0.1"]
    assert [float(row["J"]) for row in rows[:4]] == column(result, "J")[:4]


def test_the_plot_has_a_line_for_each_value_of_the_other_keys():
    result = sweep(STEADY, {"flow.mode": [1, 2], "peclet": [100, 1, 10]}, executor=Inline())
    ax = result.plot(new_figure()[1][0])
    assert (ax.get_xlabel(), ax.get_xscale()) == ("Péclet number Pe", "log")
    assert [text.get_text() for text in ax.get_legend().get_texts()] == ["mode 1", "mode 2"]
    uptake = column(result, "J")
    assert ax.lines[1].get_xydata().tolist() == [[1, uptake[4]], [10, uptake[5]], [100, uptake[3]]]


@pytest.mark.slow
def test_a_notice_from_worker_processes_reaches_the_caller_once(caplog):
    sweep(PATCHY, {"peclet": [1, 2]}, method="spectral", tolerance=1e-2)
    assert len([line for line in caplog.messages if "Patch 1 is sharp" in line]) == 1


def test_quantities_in_one_unit_are_plotted_as_numbers():
    case = Case(physical={"radius": "1 um", "speed": "1 mm/s", "diffusivity": "1e-9 m^2/s"}, flow={"mode": 1})
    vary = {"flow.mode": [1, 2], "physical.radius": ["20 um", "1 um", "2.5 um"]}
    ax = sweep(case, vary, tolerance=1e-2, executor=Inline()).plot(new_figure()[1][0])
    assert ax.get_xlabel() == "cell radius $a$ (µm)"
    assert ax.lines[0].get_xdata().tolist() == [1, 2.5, 20]


def test_values_are_written_as_a_case_spells_them(tmp_path):
    sweep(STEADY, {"flow": [Flow(mode=2)], "surface.damkohler": [None]}, executor=Inline()).save(tmp_path)
    with (tmp_path / "sweep.csv").open(encoding="utf-8") as file:
        [row] = csv.DictReader(file)
    assert (row["flow"], row["surface.damkohler"]) == ('{"mode": 2}', "null")


def test_a_sweep_folder_of_format_1_resumes_without_a_solve(tmp_path):
    (tmp_path / ".femcilia").mkdir()
    shutil.copy(Path(__file__).parent / "format-1/sweep.cases", tmp_path / ".femcilia")
    executor = Inline()
    result = sweep(STEADY, {"peclet": [1, 10]}, executor=executor, folder=tmp_path)
    assert executor.sizes == []
    assert column(result, "J")[1] == pytest.approx(2.283146, rel=1e-5)


def test_an_amplitude_is_swept_beside_the_cases_mode():
    result = sweep(STEADY.replace(peclet=10), {"flow.modes.2": [0, 1]}, executor=Inline())
    for row in result.rows:
        alone = STEADY.replace(peclet=10, flow={"modes": {1: 1, 2: row["flow.modes.2"]}})
        assert row["J"] == pytest.approx(solver.solve(alone, fields=False).J[0], rel=1e-9)


def test_quantities_and_objects_give_plain_json_and_columns_of_equal_length():
    um = pint.UnitRegistry().um
    case = Case(physical={"radius": "1 um", "speed": "1 mm/s", "diffusivity": "1e-9 m^2/s"}, flow={"mode": 1})
    vary = {
        "physical.radius": np.array([2, -1]) * um,
        "output.probes": [[np.array([0, 0, 5]) * um]],
        "flow": [Flow(mode=2)],
    }
    result = sweep(case, vary, tolerance=1e-2, executor=Inline())
    rows, table = json.loads(json.dumps(result.to_dict()))["rows"], result.table()
    assert table == {name: [row[name] for row in rows] for name in result.rows[0]}
    assert table["physical.radius"] == ["2 micrometer", "-1 micrometer"]
    assert table["J"][0] > 1 and table["J"][1] is None
    again = case.with_settings({key: rows[0][key] for key in vary})
    assert again == case.with_settings(result._points[0].settings)


def test_a_worker_with_the_callers_process_id_still_sends_its_notices():
    job = Job({"key": PATCHY.with_settings({"solver.tolerance": 1e-2})}, "spectral")
    assert job.run().notices == []
    assert "Patch 1 is sharp" in replace(job, caller=("another machine", os.getpid())).run().notices[0]


def test_a_job_leaves_a_workers_warnings_and_threads_as_they_were(request):
    coarse = STEADY.replace(peclet=1000, mesh={"file": request.config.rootpath / "meshes/series-1.msh"})
    job = Job({"key": coarse.with_settings({"solver.tolerance": 1e-5})}, "fem", caller=("elsewhere", 0))
    solver.solve(STEADY)
    with threadpool_limits(2), warnings.catch_warnings():
        warnings.simplefilter("error", ToleranceWarning)
        before = list(warnings.filters), threadpool_info()
        assert job.run().answers["key"]["warnings"]
        assert (warnings.filters, threadpool_info()) == before


def uptakes_at(peclets):
    return column(sweep(STEADY, {"peclet": peclets}), "J")


@pytest.mark.slow
def test_a_sweep_runs_inside_a_worker_that_may_start_no_processes():
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        found = pool.apply(uptakes_at, ([1, 10],))
    alone = [solver.solve(STEADY.replace(peclet=peclet), fields=False).J[0] for peclet in (1, 10)]
    assert found == pytest.approx(alone, rel=1e-9)
