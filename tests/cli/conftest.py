import inspect
from functools import partialmethod

import pytest
from typer.testing import CliRunner


@pytest.fixture(autouse=True)
def separate_stderr(monkeypatch):
    """Below Click 8.2, the test runner mixes stderr into stdout unless it is told otherwise."""
    if "mix_stderr" in inspect.signature(CliRunner).parameters:
        monkeypatch.setattr(CliRunner, "__init__", partialmethod(CliRunner.__init__, mix_stderr=False))
