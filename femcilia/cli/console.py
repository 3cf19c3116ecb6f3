"""All that commands print. Results go to stdout, everything else to stderr, and no text is read as markup."""

from __future__ import annotations

import errno
import json
import logging
import re
import sys
import threading
import time
import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import typer

from femcilia.cli.full_disk import naming_replaced_files
from femcilia.errors import InputError, ToleranceWarning

NOT_MET, BAD_INPUT = 1, 2
# A quicker job is over before anyone wonders. It is also the pause between progress lines in a log.
_PATIENCE = 1.0
# A terminal obeys these characters, and a user's text may hold them.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]")

_told: set[str] = set()
_screen = threading.Lock()


def say(text: str = "") -> None:
    """Print a line of the result."""
    print(_printable(text), flush=True)


def print_file(text: str) -> None:
    """Print text that is meant to be redirected to a file: in UTF-8, whatever the terminal's encoding."""
    sys.stdout.buffer.write(text.encode())
    sys.stdout.flush()


def print_json(data: Any) -> None:
    """Print one object. NumPy values become plain ones, and NaN and infinities become null."""
    lenient = json.dumps(data, default=lambda value: value.tolist())
    print(json.dumps(json.loads(lenient, parse_constant=lambda _: None)), flush=True)


def print_table(
    header: Sequence[str] | None, rows: Iterable[Sequence[str]], *, text_columns: int = 0
) -> None:
    """Print a table whose first `text_columns` are aligned left, and whose numbers are aligned right."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    cells = [[Text(_printable(cell)) for cell in row] for row in rows]
    table = Table(
        box=box.SIMPLE_HEAD if header else None, show_header=bool(header), show_edge=False, pad_edge=False
    )
    for number, name in enumerate(header or [""] * max(map(len, cells), default=0)):
        table.add_column(
            Text(_printable(name)), justify="left" if number < text_columns else "right", overflow="fold"
        )
    for row in cells:
        table.add_row(*row)
    # In a file or a pipe nothing limits the width, and a folded number could not be read back.
    screen = Console(width=None if sys.stdout.isatty() else 10_000)
    with screen.capture() as printed:
        screen.print(table)
    print("\n".join(line.rstrip() for line in printed.get().splitlines()), flush=True)


def print_written(directory: Path, files: Iterable[Path]) -> None:
    """Say which files were written. A subfolder with many is named once."""
    names = [file.relative_to(directory) for file in files]
    sizes = Counter(name.parts[0] for name in names)
    entries = (
        name.as_posix() if sizes[name.parts[0]] == 1 else f"{name.parts[0]}/ ({sizes[name.parts[0]]} files)"
        for name in names
    )
    say(f"Wrote to {directory}: {', '.join(dict.fromkeys(entries))}")


def print_study(
    study: Any, as_json: bool, summary: Callable[[Any], None], directory: Path | None, files: Iterable[Path]
) -> None:
    """Print a study's JSON object, or else its summary and the files that were written."""
    if as_json or directory is None:
        print_json(study.to_dict())
    else:
        summary(study)
        print_written(directory, files)


def notify(message: str, kind: str = "notice") -> None:
    """Tell the user something on stderr, once however often it comes up."""
    if message not in _told:
        _told.add(message)
        print(f"{kind}: {_printable(message)}", file=sys.stderr, flush=True)


def finish(succeeded: bool, remarks: Iterable[str] = ()) -> None:
    """End a command with a result's warnings, and with status 1 unless it succeeded."""
    for remark in remarks:
        notify(remark, "warning")
    if not succeeded:
        raise typer.Exit(NOT_MET)


@contextmanager
def progress(first: str = "working") -> Iterator[Callable[[str], None]]:
    """A callback for progress messages. The latest is shown once the job has run for over a second."""
    latest, done, start = [first], threading.Event(), time.monotonic()

    def line() -> str:
        return f"[{time.monotonic() - start:.0f} s] {_printable(latest[0])}"

    def show() -> None:
        if done.wait(_PATIENCE):
            return
        if sys.stderr.isatty():
            _spin(line, done)
            return
        shown = None
        while not done.is_set():
            if shown != latest[0]:
                shown = latest[0]
                sys.stderr.write(line() + "\n")
            done.wait(_PATIENCE)

    def report(message: str) -> None:
        latest[0] = message

    display = threading.Thread(target=show, daemon=True)
    display.start()
    try:
        yield report
    finally:
        done.set()
        display.join()


@contextmanager
def paused() -> Iterator[None]:
    """Keep a terminal's progress line out of what is printed in this block."""
    with _screen:
        if sys.stderr.isatty():
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
        yield


def _spin(line: Callable[[], str], done: threading.Event) -> None:
    from rich.console import Console
    from rich.live import Live
    from rich.spinner import Spinner
    from rich.text import Text

    spinner = Spinner("line", Text(line()))
    with Live(
        spinner, console=Console(stderr=True), transient=True, auto_refresh=False, redirect_stdout=False
    ) as live:
        while not done.wait(spinner.interval / 1000):
            spinner.update(text=Text(line()))
            with _screen:
                live.refresh()


@contextmanager
def reporting() -> Iterator[None]:
    """Show the library's notices and warnings, and turn what the user can put right into a message."""
    _told.clear()
    logger, handler = logging.getLogger("femcilia"), _Notices(logging.WARNING)
    logger.addHandler(handler)
    try:
        with warnings.catch_warnings(), naming_replaced_files():
            warnings.simplefilter("always", ToleranceWarning)
            warnings.showwarning = lambda message, *_, **__: notify(str(message), "warning")
            yield
    except BrokenPipeError:
        raise  # as after `| head`: Typer ends quietly
    except (InputError, OSError, MemoryError) as problem:
        notify(_explain(problem), "error")
        raise typer.Exit(BAD_INPUT) from None
    finally:
        logger.removeHandler(handler)


class _Notices(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        notify(record.getMessage())


def _explain(problem: Exception) -> str:
    if isinstance(problem, MemoryError):
        return "out of memory. Loosen the tolerance, or ask for fewer snapshots."
    if not isinstance(problem, OSError):
        return str(problem)
    if problem.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return (
            f"the output does not fit on the disk ({problem.strerror}). No earlier result is lost. "
            "Free some space, or choose another folder with -o."
        )
    place = f'"{problem.filename}": ' if problem.filename else ""
    return f"{place}{problem.strerror or problem}. Check the name and its permissions."


def _printable(text: str) -> str:
    return _CONTROL.sub("?", text)
