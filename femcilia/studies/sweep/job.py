"""One solve of a sweep, as a worker runs it."""

import logging
import os
import threading
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from typing import Any, Literal, NamedTuple

from femcilia.errors import InputError, ToleranceWarning
from femcilia.model import Case

Method = Literal["fem", "spectral"]
Answer = dict[str, Any]
"""A solved case, as `Result.to_dict` gives it."""


class Report(NamedTuple):
    """A job's answers by their keys, and the notices that its process could not show to the user."""

    answers: dict[str, Answer]
    notices: list[str]


@cache
def package_version() -> str:
    return version("femcilia")


@dataclass(frozen=True)
class Job:
    """Cases, by their keys, that differ at most in their initial fields. They carry their data files."""

    cases: Mapping[str, Case]
    method: Method
    version: str = field(default_factory=package_version)
    caller: int = field(default_factory=os.getpid)

    def run(self) -> Report:
        if self.version != package_version():
            raise InputError(
                f"a worker has femcilia {package_version()}, not {self.version}. Install the same on all."
            )
        if os.getpid() == self.caller:
            return Report(self._solve(), [])
        _set_up_worker()
        with _kept_notices() as notices:
            return Report(self._solve(), notices)

    def _solve(self) -> dict[str, Answer]:
        from femcilia import solver

        cases = list(self.cases.values())
        if len(cases) > 1:
            results = solver.solve_together(cases)
        else:
            results = [solver.solve(cases[0], self.method, fields=False)]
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


@cache
def _set_up_worker() -> None:
    """Settings for a process that is not the caller's own."""
    import scipy.linalg  # noqa: F401  (its BLAS can be limited only once it is loaded)
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)
    warnings.simplefilter("ignore", ToleranceWarning)  # each answer carries its warnings
