"""`python -m validation [PART…] [-o DIR]`: run the parts, write the report, and exit 1 if a check fails."""

import argparse
import math
import platform
import sys
import time
import traceback
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from loky import cpu_count

from validation.page import png, render
from validation.report import Check, Section

PARTS = {
    "quick": "a sample of the comparisons, in a few seconds",
    "exact": "both methods against the closed forms without flow",
    "agreement": "finite elements against Legendre modes",
    "shapes": "the same on shaped cells, and within an outer sphere",
    "solute": "release, decay and sources: laws, both methods, and a manufactured solution",
    "saturation": "uptake that saturates: laws, limits and both methods",
    "prey": "prey of finite size: laws, interception, both methods and pypesh's values",
    "strain": "ambient strain: its symmetry, Batchelor's limit and both methods",
    "wall": "flow and transport above a wall against NGSolve",
    "literature": "steady uptake of sessile, swimming and sinking cells against the asymptotes",
    "stokes": "pressure, velocity, attachment force and power",
    "diffusion": "the paper's figure 1",
    "modes": "the paper's figure 2",
    "scaling": "the paper's figure 3",
    "patches": "the paper's figures 4 and 5",
    "switching": "whether switching modes beats every single mode",
    "misprints": "the misprints and gaps in the paper",
    "sharp": "both methods on a sharp patch off the axis: ringing, and error against cost",
    "survey": "true error over estimated error, in random cases",
    "causes": "how often `compare` names a false cause, in tables with known faults",
    "benchmark": "error against time, beside other solvers",
}
"""Each is a module of this package with `run() -> Section`."""
ONLY_BY_NAME = ("survey", "causes", "benchmark")
_RANDOM_PARTS = ("survey", "causes")
_FEWEST_CASES = 20  # for its quantiles


def main(arguments: Sequence[str] | None = None) -> int:
    parts, folder, sampling = _parse(arguments)
    began = time.perf_counter()
    sections = {part: _run(part, **(sampling if part in _RANDOM_PARTS else {})) for part in parts}
    images = {plate.name: png(plate) for section in sections.values() for plate in section.figures}
    for name, image in images.items():
        (folder / f"{name}.png").write_bytes(image)
    origin = (
        f"femcilia {version('femcilia')} with Python {platform.python_version()} on {platform.system()} "
        f"{platform.machine()}, {cpu_count()} cores, in {time.perf_counter() - began:.0f} s."
    )
    (folder / "report.html").write_text(render(sections, images, origin), encoding="utf-8")
    failures = sum(len(section.failures) for section in sections.values())
    checks = sum(len(section.all_checks) for section in sections.values())
    print(f"{checks - failures} of {checks} checks pass. The report is {folder / 'report.html'}")
    return 1 if failures else 0


def _parse(arguments: Sequence[str] | None) -> tuple[list[str], Path, dict[str, int]]:
    parser = argparse.ArgumentParser(
        prog="python -m validation",
        description="Check femcilia against a second method, closed forms, the paper and the literature.",
        epilog="parts:\n" + "\n".join(f"  {name:12}{job}" for name, job in PARTS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "parts", nargs="*", metavar="PART", help=f"default: all but {', '.join(ONLY_BY_NAME)}"
    )
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=Path("results/validation"),
        metavar="DIR",
        help="for report.html and each figure as a PNG (default: %(default)s)",
    )
    parser.add_argument("--seed", type=int, metavar="N", help="picks the cases of survey and causes")
    parser.add_argument("--cases", type=int, metavar="N", help="how many cases those parts draw")
    options = parser.parse_args(arguments)
    sampling = {name: value for name in ("seed", "cases") if (value := getattr(options, name)) is not None}
    if sampling and not set(_RANDOM_PARTS) & set(options.parts):
        parser.error("--seed and --cases belong to the part survey, or to causes. Name it.")
    if sampling.get("seed", 0) < 0 or sampling.get("cases", _FEWEST_CASES) < _FEWEST_CASES:
        parser.error(f"--seed must be at least 0, and --cases at least {_FEWEST_CASES}.")
    for part in options.parts:
        if part not in PARTS:
            parser.error(f"there is no part {part!r}. Choose from {', '.join(PARTS)}.")
    try:
        options.output.mkdir(parents=True, exist_ok=True)
    except OSError as problem:
        parser.error(f"cannot make the folder {options.output}: {problem.strerror}. Choose another with -o.")
    parts = options.parts or [part for part in PARTS if part not in ONLY_BY_NAME]
    return list(dict.fromkeys(parts)), options.output, sampling


def _run(part: str, **options: int) -> Section:
    """A part that breaks fails, and the others still run."""
    print(f"{part}: {PARTS[part]} ...", file=sys.stderr, flush=True)
    began = time.perf_counter()
    try:
        section = import_module(f"validation.{part}").run(**options)
    except Exception as problem:
        traceback.print_exc()
        unfinished = Check("the part runs to its end", math.nan, 0.0)
        section = Section(title=part, prose=f"It stopped with {problem!r}.", checks=[unfinished])
    for check in section.failures:
        print(f"  FAILS: {check.name}: {check.value:.3g}, not {check.requirement}", file=sys.stderr)
    passed = len(section.all_checks) - len(section.failures)
    seconds = time.perf_counter() - began
    print(f"  {passed} of {len(section.all_checks)} checks pass, in {seconds:.0f} s", file=sys.stderr)
    return section


if __name__ == "__main__":
    sys.exit(main())
