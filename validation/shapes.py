"""Finite elements against Legendre modes beyond the plain sphere in unbounded fluid."""

from femcilia import Case
from validation.agreement import difference_table, honesty_check
from validation.pairs import agreement_checks, solve_pairs
from validation.report import Section, Table
from validation.setups import SLOPE, in_empty_water, setup

_TIMES = (0.5, 2, 5)
_SQUIRMER = {"kind": "swimming", "modes": {"1": 1.0, "2": -0.5}}


def run() -> Section:
    pairs = solve_pairs(_cases())
    table = difference_table("The cases in full.", pairs.values())
    rows = [(name, *row) for name, row in zip(pairs, table.rows, strict=True)]
    return Section(
        title="Shaped cells and an outer sphere, by both methods",
        prose="Round a spheroid the two methods share the outline, the Stokes velocity and the patch's rule. "
        "Each has its own "
        "map, basis and time steps. On the sphere they share nothing.",
        tables=[Table(table.caption, ["cell and domain", *table.header], rows)],
        checks=[*agreement_checks(pairs.values()), honesty_check(pairs.values())],
    )


def _cases() -> dict[str, Case]:
    long, flat = ({"shape": "spheroid", "aspect": aspect} for aspect in (3, 0.4))
    ball = in_empty_water("ball", (1, 0, 3), 1.5)
    return {
        "radius 20, mode 2": setup(2, 100, domain={"radius": 20}),
        "radius 10, sinking": setup({"kind": "sinking"}, 20, domain={"radius": 10}),
        "radius 5, steady gradient": setup(1, 10, SLOPE, domain={"radius": 5}),
        "radius 4, a ball cut off": setup(1, 10, ball, _TIMES, domain={"radius": 4}),
        "aspect 3, sessile": setup(1, 100, cell=long),
        "aspect 3, swimming": setup(_SQUIRMER, 30, cell=long),
        "aspect 3, gradient": setup(1, 10, SLOPE, _TIMES, cell=long),
        "aspect 3, radius 6": setup(2, 10, cell=long, domain={"radius": 6}),
        "aspect 0.4, sinking": setup({"kind": "sinking"}, 30, cell=flat),
        "aspect 0.4, Da = 2": setup(2, 10, cell=flat, surface={"damkohler": 2}),
        "aspect 0.4, a ball": setup(1, 5, ball, _TIMES, cell=flat),
    }
