"""Setting aside whatever options a caller has changed in gmsh, which keeps one set for the whole process."""

import json
import logging
import re
import subprocess
import sys
import tempfile
from functools import cache
from pathlib import Path
from types import ModuleType

_log = logging.getLogger("femcilia.meshing")

# The other families, and options that hold text or colours, concern only files, views and the window.
_NUMERIC_OPTION = re.compile(r"^((?:General|Geometry|Mesh)\.\w+) = [-+.\w]+;(?!.*read-only)", re.MULTILINE)
_PRINT_DEFAULTS = """
import json, sys
sys.path.insert(0, sys.argv[1])
import gmsh
gmsh.initialize(readConfigFiles=False)
print(json.dumps({name: gmsh.option.getNumber(name) for name in sys.argv[2:]}))
"""
# The child needs a fraction of a second, but a cluster's disk can be slow to load a library.
_CHILD_SECONDS = 60


def changed_options(gmsh: ModuleType) -> set[str]:
    """The numeric options that differ from their defaults. An options file lists just those."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "changed.opt")
        gmsh.write(str(path))
        return set(_NUMERIC_OPTION.findall(path.read_text("utf-8", "replace")))


@cache
def default_options(gmsh: ModuleType, names: frozenset[str]) -> dict[str, float]:
    """What a fresh session has, asked of another process.

    gmsh's own `restoreDefaults` would reset the caller's views too, and deletes the user's ~/.gmshrc.
    """
    if not names:
        return {}
    command = [sys.executable, "-c", _PRINT_DEFAULTS, str(Path(gmsh.__file__ or "").parent), *names]
    try:
        # Where Python is embedded, the executable is the whole application.
        if not Path(sys.executable or "").name.lower().startswith("python"):
            raise OSError("no Python interpreter to start")
        child = subprocess.run(
            command, stdin=subprocess.DEVNULL, capture_output=True, check=True, timeout=_CHILD_SECONDS
        )
        return json.loads(child.stdout.strip().rpartition(b"\n")[2])
    except (OSError, ValueError, subprocess.SubprocessError):
        _log.warning(
            "gmsh's defaults cannot be looked up, so your %s stay in force. "
            "If meshing fails, call gmsh.finalize() first.",
            ", ".join(sorted(names)),
        )
        return {}
