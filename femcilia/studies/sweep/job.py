"""One solve of a sweep, as a worker runs it."""

import logging
import os
import threading
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from typing import Any, Literal, NamedTuple

from femcilia.errors import InputError
from femcilia.model import Case
from femcilia.threads import one_blas_thread

Method = Literal["fem", "spectral"]
ResultData = dict[str, Any]
"""A solved case, as `Result.to_dict` gives it."""

_INTERPRETER = uuid.uuid4().hex


class Report(NamedTuple):
    """A job's answers by their keys, and the notices that its process could not show to the user."""

    answers: dict[str, ResultData]
    notices: list[str]


@cache
def package_version() -> str:
    return version("femcilia")


def _this_process() -> tuple[str, int]:
    """Process ids repeat between machines and containers, and a forked child inherits the random part."""
    return _INTERPRETER, os.getpid()


@dataclass(frozen=True)
class Job:
    """Cases, by their keys, that differ at most in background, patches and sources, with their files."""

    cases: Mapping[str, Case]
    method: Method
    version: str = field(default_factory=package_version)
    caller: tuple[str, int] = field(default_factory=_this_process)

    def run(self) -> Report:
        if self.version != package_version():
            raise InputError(
                f"a worker has femcilia {package_version()}, not {self.version}. Install the same on all."
            )
        if _this_process() == self.caller:
            return Report(self._solve(), [])
        with one_blas_thread, _kept_notices() as notices:
            return Report(self._solve(), notices)

    def _solve(self) -> dict[str, ResultData]:
        """Unlike `solve`, these give no ToleranceWarning. Each answer carries its warnings."""
        from femcilia import solver

        cases = list(self.cases.values())
        if self.method == "fem":
            results = solver.solve_together(cases)
        else:
            from femcilia.solver.outline_error import with_outline_errors
            from femcilia.solver.refinement import silent
            from femcilia.solver.spectral import solve_spectral

            results = [solve_spectral(case, case.tolerance, snapshots=(), progress=None) for case in cases]
            results = with_outline_errors(results, silent)
        return {key: result.to_dict() for key, result in zip(self.cases, results, strict=True)}


@contextmanager
def _kept_notices() -> Iterator[list[str]]:
    """This thread's notices. A cluster's worker may run another job beside it."""
    notices, thread, logger = [], threading.get_ident(), logging.getLogger("femcilia")

    class Keeper(logging.Handler):
        def emit(self, record: logging.LogRecord) -> None:
            if threading.get_ident() == thread:
                notices.append(record.getMessage())

    logger.addHandler(keeper := Keeper(logging.WARNING))
    try:
        yield notices
    finally:
        logger.removeHandler(keeper)
