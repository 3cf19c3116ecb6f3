"""The `femcilia` command. Its modules import numerical libraries only inside the commands."""

import io
import os
import sys

INTERRUPTED = 130
"""The status that shells give to a command ended by Ctrl-C."""


def main() -> None:
    # The matrices are too small for threads to pay, and BLAS reads these once, when NumPy loads.
    for library in ("OPENBLAS", "OMP", "MKL"):
        os.environ.setdefault(f"{library}_NUM_THREADS", "1")
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A terminal or a pipe in a legacy code page lacks θ and its like.
        sys.stdout.reconfigure(errors="replace")
    try:
        from femcilia.cli.app import app

        app(prog_name="femcilia")
    except KeyboardInterrupt:
        sys.exit(INTERRUPTED)
