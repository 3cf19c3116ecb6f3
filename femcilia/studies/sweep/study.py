"""A sweep from start to end: the cases, those already known, the solves that the rest need, the table."""

import logging
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from os import PathLike
from pathlib import Path
from typing import Any

from femcilia.errors import InputError, ToleranceWarning, require_kind
from femcilia.limits import MAX_TABLE_ROWS
from femcilia.model import Background, Case
from femcilia.solver.parts import needs_forward_solve
from femcilia.solver.refinement import Progress, silent
from femcilia.studies.sweep.cluster import supervised
from femcilia.studies.sweep.dispatch import dispatch
from femcilia.studies.sweep.job import Job, Method, Report, package_version
from femcilia.studies.sweep.local_pool import local_workers, usable_cores
from femcilia.studies.sweep.record import Record
from femcilia.studies.sweep.sweep_point import SweepPoint
from femcilia.studies.sweep.table import Sweep
from femcilia.studies.sweep.values import combinations

_log = logging.getLogger("femcilia.sweep")

# Past this, the shared solve is a small part of a job, and splitting it puts more cores to work.
_MOST_SHARING = 256
# Enough to keep a large cluster busy, without sending it every case's files at the start.
_MOST_SUBMITTED = 2048


def sweep(
    case: Case,
    vary: Mapping[str, Sequence[Any]],
    *,
    method: Method = "fem",
    tolerance: float | None = None,
    executor: Executor | None = None,
    folder: str | PathLike[str] | None = None,
    progress: Progress | None = None,
) -> Sweep:
    """Solve `case` for every combination of the values in `vary`, whose keys are those of `with_settings`.

    Parameters
    ----------
    case
        The case that every combination changes.
    vary
        The values of each key.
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
        If an argument is invalid, no combination is a valid case, or the folder cannot be written.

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
    report = progress or silent
    settings = combinations(vary)
    base = case if tolerance is None else case.with_settings({"solver.tolerance": tolerance})
    record = None if folder is None else Record(Path(folder))
    keys, cases, reasons = _expand(base, settings, method, report)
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
    points = (
        SweepPoint(chosen, cases.get(key), answers.get(key), reasons.get(key))
        for chosen, key in zip(settings, keys, strict=True)
    )
    result = Sweep(base, reused, tuple(points))
    if result.unconverged:
        warnings.warn(
            f"{result.unconverged} of {len(keys)} cases miss their tolerance. The table's `reason` says why.",
            ToleranceWarning,
            stacklevel=2,
        )
    return result


def _expand(
    base: Case, settings: list[dict[str, Any]], method: Method, report: Progress
) -> tuple[list[str], dict[str, Case], dict[str, str]]:
    """A key for each combination, and by key the valid cases and what is wrong with the others."""
    keys: list[str] = []
    cases, reasons = {}, {}
    for chosen in settings:
        report(f"checking case {len(keys) + 1} of {len(settings)}")
        try:
            case = base.with_settings(chosen)
        except InputError as problem:
            keys.append(f"invalid {len(keys)}")
            reasons[keys[-1]] = str(problem)
            continue
        if case.times is not None and len(case.times) * len(settings) > MAX_TABLE_ROWS:
            raise InputError(
                f"{len(settings):,} cases of {len(case.times):,} times pass the limit of "
                f"{MAX_TABLE_ROWS:,} rows. Ask for fewer times with time.at, or split the sweep."
            )
        keys.append(f"{case.fingerprint()} {method} {case.tolerance!r} {package_version()}")
        cases[keys[-1]] = case
    if not cases:
        raise InputError(f"no case of the sweep is valid. The first: {reasons[keys[0]]}")
    return keys, cases, reasons


def _share(cases: Mapping[str, Case], method: Method) -> list[Job]:
    """One job for the cases that the finite elements can solve together."""
    alike = defaultdict(list)
    for key, case in cases.items():
        alike[_shared_part(case) if method == "fem" else key].append((key, case))
    return [
        Job(dict(group[start : start + _MOST_SHARING]), method)
        for group in alike.values()
        for start in range(0, len(group), _MOST_SHARING)
    ]


def _shared_part(case: Case) -> str:
    """All but background, patches and sources. A decaying gradient would cost others their reciprocity."""
    bare = case.replace(background=Background(), patches=(), sources=())
    return f"{bare.fingerprint()} {needs_forward_solve(case)}"
