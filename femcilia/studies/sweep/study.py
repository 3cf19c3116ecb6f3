"""A sweep from start to end: the cases, those already known, the solves that the rest need, the table."""

import logging
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from femcilia.errors import InputError, ToleranceWarning, require_kind, shown
from femcilia.limits import MAX_TABLE_ROWS
from femcilia.model import Background, Case
from femcilia.model.case_source import CaseSource
from femcilia.solver.parts import needs_forward_solve
from femcilia.solver.refinement import Progress, silent
from femcilia.studies.sweep.cluster import supervised
from femcilia.studies.sweep.dispatch import dispatch
from femcilia.studies.sweep.job import Job, Method, Report, package_version
from femcilia.studies.sweep.local_pool import local_workers, usable_cores
from femcilia.studies.sweep.record import Record
from femcilia.studies.sweep.sweep_point import VERDICT, SweepPoint
from femcilia.studies.sweep.table import Sweep
from femcilia.studies.sweep.variations import Variation, variations

_log = logging.getLogger("femcilia.sweep")

# Past this, the shared solve is a small part of a job, and splitting it puts more cores to work.
_MOST_SHARING = 256
# Enough to keep a large cluster busy, without sending it every case's files at the start.
_MOST_SUBMITTED = 2048


def sweep(
    case: Case,
    vary: Mapping[str, Sequence[Any]] | None = None,
    *,
    cases: Any = None,
    method: Method = "fem",
    tolerance: float | None = None,
    executor: Executor | None = None,
    folder: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Solve `case` for each row of `cases`, and for every combination of the values in `vary`.

    Parameters
    ----------
    case
        The case that every combination changes.
    vary
        The values of each key, which are those of `with_settings`.
    cases
        A table: a file's path, a DataFrame, a dict of columns or a list of rows. A column that names a key,
        dotted or short, sets it in the unit of its header, and an empty cell leaves it as it is. The other
        columns are carried along.
    method
        "fem" or "spectral".
    tolerance
        Replaces the case's own.
    executor
        Runs the solves, and is left open. By default there is a process for each core. A worker of
        `multiprocessing.Pool` cannot start processes, and solves the cases itself.
    folder
        Each case is kept there as it finishes, and no later sweep solves it again.
    progress
        Called with a line of text as the work goes on.

    Returns
    -------
    Sweep
        The table of results. A case that fails is a row with its reason.

    Raises
    ------
    InputError
        If an argument or the table is invalid, no case is valid, or the folder cannot be written.

    Warns
    -----
    ToleranceWarning
        If a case misses its tolerance.
    """
    require_kind("case", case, Case, "Read a file with Case.from_file(path).")
    if method not in ("fem", "spectral"):
        raise InputError(f'method: there is no method {method!r}. Choose "fem" or "spectral".')
    if executor is not None and not hasattr(executor, "submit"):
        raise InputError(
            f"executor: expected an Executor, not a {type(executor).__name__}. "
            "Give one from concurrent.futures, or leave it out to use all cores."
        )
    base = case if tolerance is None else case.with_settings({"solver.tolerance": tolerance})
    return run_sweep(base, variations(base, vary, cases), method, executor, folder, progress or silent)


def run_sweep(
    base: Case | CaseSource,
    planned: Sequence[Variation],
    method: Method,
    executor: Executor | None,
    folder: str | PathLike[str] | None,
    report: Progress,
) -> Sweep:
    """`base` may be a case file that lacks keys which the variations give."""
    record = None if folder is None else Record(Path(folder))
    keys, cases, reasons = _expand(base, planned, method, report)
    answers = record.read(cases) if record else {}
    reused = sum(key in answers for key in keys)
    total = len(cases) + len(reasons)
    told: set[str] = set()

    def count() -> None:
        report(
            f"{len(answers) + len(reasons)} of {total} cases"
            + (f", {len(reasons)} failed" if reasons else "")
        )

    def solved(new: Report) -> None:
        if record:
            record.add(new.answers, cases)
        answers.update(new.answers)
        for notice in sorted(set(new.notices) - told):
            _log.warning("%s", notice)
        told.update(new.notices)
        count()

    def failed(key: str, reason: str) -> None:
        reasons[key] = reason
        count()

    count()
    jobs = _share({key: each for key, each in cases.items() if key not in answers}, method)
    with supervised(executor) if executor else local_workers() as workers:
        dispatch(jobs, workers, _MOST_SUBMITTED if executor else usable_cores(), solved, failed)
    points = [
        SweepPoint(
            each.values_in(cases.get(key)), cases.get(key), answers.get(key), reasons.get(key), each.row
        )
        for each, key in zip(planned, keys, strict=True)
    ]
    whole_case = base if isinstance(base, Case) else next(iter(cases.values()))
    result = Sweep(whole_case, reused, tuple(_with_distinct_labels(points)))
    if result.unconverged:
        warnings.warn(
            f"{result.unconverged} of {len(keys)} cases miss their tolerance. The table's `reason` says why.",
            ToleranceWarning,
            stacklevel=3,
        )
    return result


def _with_distinct_labels(points: Sequence[SweepPoint]) -> Sequence[SweepPoint]:
    """A label such as a measured J must not hide the result of that name, nor be hidden by it."""
    taken = {"t", "J", *VERDICT, *points[0].settings, *(name for point in points for name in point.columns)}
    names = {}
    for label in points[0].row.labels:
        name = label
        while name in taken or (name != label and name in points[0].row.labels):
            name = f"given {name}"
        names[label] = name
        if name != label:
            _log.warning(
                f"the column {shown(label)} is carried along as {shown(name)}, as a result has its name."
            )
    if all(name == label for label, name in names.items()):
        return points
    return [
        replace(point, row=replace(point.row, labels={names[k]: v for k, v in point.row.labels.items()}))
        for point in points
    ]


def _expand(
    base: Case | CaseSource, planned: Sequence[Variation], method: Method, report: Progress
) -> tuple[list[str], dict[str, Case], dict[str, str]]:
    """A key for each combination, and by key the valid cases and what is wrong with the others."""
    keys: list[str] = []
    cases, reasons = {}, {}
    for variation in planned:
        report(f"checking case {len(keys) + 1} of {len(planned)}")
        try:
            case = variation.case_from(base)
        except InputError as problem:
            keys.append(f"invalid {len(keys)}")
            reasons[keys[-1]] = str(problem)
            continue
        if case.times is not None and len(case.times) * len(planned) > MAX_TABLE_ROWS:
            raise InputError(
                f"{len(planned):,} cases of {len(case.times):,} times pass the limit of "
                f"{MAX_TABLE_ROWS:,} rows. Ask for fewer times with time.at, or split the sweep."
            )
        keys.append(f"{case.fingerprint()} {method} {case.tolerance!r} {package_version()}")
        cases[keys[-1]] = case
    if not cases:
        first = ", ".join(filter(None, ["The first", planned[0].row.place]))
        raise InputError(f"no case of the sweep is valid. {first}: {reasons[keys[0]]}")
    return keys, cases, reasons


def _share(cases: Mapping[str, Case], method: Method) -> list[Job]:
    """One job for the cases that the finite elements can solve together."""
    alike = defaultdict(list)
    for key, case in cases.items():
        alike[_shared_part(case) if _may_share(case, method) else key].append((key, case))
    return [
        Job(dict(group[start : start + _MOST_SHARING]), method)
        for group in alike.values()
        for start in range(0, len(group), _MOST_SHARING)
    ]


def _may_share(case: Case, method: Method) -> bool:
    """Sharing rests on linearity."""
    return method == "fem" and not case.surface._saturates


def _shared_part(case: Case) -> str:
    """All but background, patches and sources. A decaying gradient would cost others their reciprocity."""
    bare = case.replace(background=Background(), patches=(), sources=())
    return f"{bare.fingerprint()} {needs_forward_solve(case)}"
