"""Running jobs on an executor, so that one case's failure is nobody else's."""

from collections import deque
from collections.abc import Callable, Iterable
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from dataclasses import replace
from queue import SimpleQueue

from femcilia.errors import InputError
from femcilia.studies.sweep.job import Job, Report


def dispatch(
    jobs: Iterable[Job],
    executor: Executor,
    at_once: int,
    solved: Callable[[Report], None],
    failed: Callable[[str, str], None],
) -> None:
    """Keep `at_once` jobs submitted, and report each case as soon as it ends."""
    waiting = deque(jobs)
    running: dict[Future, Job] = {}
    ended: SimpleQueue[Future] = SimpleQueue()
    try:
        while waiting or running:
            while waiting and len(running) < at_once:
                job = waiting.popleft()
                future = _submit(executor, job)
                running[future] = job
                future.add_done_callback(ended.put)
            future = ended.get()
            job, problem = running[future], _problem(future)
            if problem is None:
                solved(future.result())
            elif len(job.cases) > 1:
                waiting.extend(replace(job, cases={key: case}) for key, case in job.cases.items())
            else:
                failed(next(iter(job.cases)), _reason(problem))
            del running[future]
    finally:
        # After Ctrl-C, keep what has just finished, and leave no queue behind in the caller's executor.
        for future in running:
            future.cancel()
        for future in running:
            if future.done() and _problem(future) is None:
                solved(future.result())


def _submit(executor: Executor, job: Job) -> Future:
    try:
        return executor.submit(job.run)
    except BrokenExecutor as problem:
        refused: Future = Future()
        refused.set_exception(problem)
        return refused


def _problem(future: Future) -> BaseException | None:
    return CancelledError() if future.cancelled() else future.exception()


def _reason(problem: BaseException) -> str:
    if isinstance(problem, BrokenExecutor):
        return "a worker process died, perhaps out of memory. Run the sweep again to retry."
    if isinstance(problem, CancelledError):
        return "the executor cancelled it, or was lost. Run the sweep again to retry."
    if isinstance(problem, ImportError):
        return f"a worker lacks a module ({problem}). Install it there, and run the sweep again."
    text = " ".join(str(problem).split())
    return text if isinstance(problem, InputError) else f"{type(problem).__name__}: {text}"
