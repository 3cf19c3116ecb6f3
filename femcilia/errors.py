"""What femcilia raises and warns about, and the words for it."""

import difflib
import logging
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

_LONGEST_VALUE = 60
# A notice is placed at the first line of the stack that lies outside these packages.
_INNER_PACKAGES = {"femcilia", "logging", "pydantic", "functools", "contextlib"}


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the place, the cause and the cure."""


class UnsupportedError(InputError):
    """The case is valid, but the chosen method cannot solve it."""


class ToleranceWarning(UserWarning):
    """A result was returned that does not meet its tolerance."""


class Notice(UserWarning):
    """Something that femcilia did or left out. The result stands."""


class NoticesAsWarnings(logging.Handler):
    """Shows the logger's notices as warnings, unless the program handles or prints them itself."""

    def emit(self, record: logging.LogRecord) -> None:
        logger = logging.getLogger("femcilia")
        printed = logger.propagate and any(
            getattr(handler, "stream", None) in (sys.stdout, sys.stderr) and handler.level <= record.levelno
            for handler in logging.root.handlers
        )
        if printed or logger.handlers != [self]:
            return
        frame, level = sys._getframe(), 1
        while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] in _INNER_PACKAGES:
            frame, level = frame.f_back, level + 1
        try:
            warnings.warn(record.getMessage(), Notice, stacklevel=level)
        except Notice as notice:
            # Under `-W error` a notice is still no reason to stop.
            warnings.showwarning(notice, Notice, frame.f_code.co_filename, frame.f_lineno)


@contextmanager
def errors_at(place: str) -> Iterator[None]:
    """Lead the message of an InputError from this block with its place, such as a file's name."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def require_kind(name: str, value: object, kind: type, cure: str) -> None:
    """Refuse a caller's argument of another type, before it fails somewhere deep inside."""
    if not isinstance(value, kind):
        raise InputError(f"{name}: expected a {kind.__name__}, not a {type(value).__name__}. {cure}")


def shown(value: Any) -> str:
    """A value as a case file spells it, cut to fit in a message."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, int) and value.bit_length() > 4 * _LONGEST_VALUE:
        return "a huge number"
    text = f"{value:.12g}" if isinstance(value, float) else str(value)
    text = "".join(each if each.isprintable() else "?" for each in text[: _LONGEST_VALUE + 1])
    text = text if len(text) <= _LONGEST_VALUE else text[:_LONGEST_VALUE] + "…"
    return f'"{text}"' if isinstance(value, str) else text


def suggestion(word: str, choices: Iterable[str]) -> str:
    """The nearest of the choices as a question, or all of them if none is near."""
    choices = list(choices)
    if near := difflib.get_close_matches(word[:_LONGEST_VALUE].lower(), choices, n=1):
        return f'Did you mean "{near[0]}"?'
    return f"Choose from: {', '.join(choices)}."
