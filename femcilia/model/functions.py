"""Python functions inside a case. A saved case keeps a marker in place of the code."""

import re
import threading
import uuid
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Annotated, Any

from pydantic import PlainValidator, WithJsonSchema

from femcilia.errors import InputError

_MARKER = re.compile(r"<Python function (.*) #([0-9a-f]{32})>", re.S)
_ONE_CALL_AT_A_TIME = threading.RLock()  # a solve may use two threads, and a user's code need not allow that


@dataclass(frozen=True)
class PythonFunction:
    """A user's function, called like the original.

    No inspection can show that two functions compute the same, so each one gets an identity of its own when
    it enters a case. `code` is None in a case that was saved and read back.
    """

    code: Callable[..., Any] | None = field(compare=False, repr=False)
    name: str
    identity: str = field(default_factory=lambda: uuid.uuid4().hex, repr=False)

    @property
    def marker(self) -> str:
        return f"<Python function {self.name} #{self.identity}>"

    def require(self) -> Callable[..., Any]:
        if self.code is None:
            raise InputError(
                f'this case used the Python function "{self.name}", and a saved case holds no code. '
                "Build the case again in Python, with the function."
            )
        return self.code

    def __call__(self, *arguments: Any) -> Any:
        with _ONE_CALL_AT_A_TIME:
            return self.require()(*arguments)


def _adopt(value: Any) -> PythonFunction:
    if isinstance(value, PythonFunction):
        return value
    if callable(value):
        name = str(getattr(value, "__name__", type(value).__name__))
        return PythonFunction(value, name)
    if isinstance(value, str) and (match := _MARKER.fullmatch(value)):
        return PythonFunction(None, match[1], match[2])
    raise InputError(
        "must be a Python function, so it cannot be set in a case file. Build the case in Python."
    )


_IN_SCHEMA = WithJsonSchema({"type": "string", "description": "Python only."})
GivenFunction = Annotated[PythonFunction, PlainValidator(_adopt), _IN_SCHEMA]
