"""The paper's closing claim, for which it shows no run: switching modes beats any single mode."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from femcilia import Case, Optimum, optimize
from femcilia.plots.canvas import COLOURS
from validation.drawing import BOTH_METHODS, curve_panels, draw_both
from validation.pairs import (
    METHODS,
    SHARP_BOUND,
    Method,
    Pair,
    agreement_checks,
    claim,
    solve_pairs,
)
from validation.parallel import parallel_map
from validation.patches import COMPARED_MODES, PATCH_TIMES
from validation.report import Check, Claim, Finding, Plate, Section, Table
from validation.setups import MODES, PATCHES, PECLET, setup

# The paper does not say up to when Q is counted. Its snapshots end at t = 20.
_ENDS, _CLAIMED_ENDS = (10, 20, 50), (20, 50)
_END = _ENDS[-1]
_SWITCHES = (1, 2)
_ORDERS = (COMPARED_MODES, COMPARED_MODES[::-1])
_SCANNED = (1, 3, 6, 9, 12, 15, 19, 25, 32, 40, 47)
_TOLERANCE = 1e-5  # of the search

Scan = dict[tuple[tuple[int, ...], float], Pair]
"""By the order of the modes and the time of the switch."""


@dataclass(frozen=True)
class _Contest:
    """The best schedule for Q(end), against each mode alone and against the scanned schedules."""

    end: int
    optimum: Optimum
    winner: Pair
    singles: dict[int, Pair]
    scan: Scan

    def eaten(self, pair: Pair, method: Method = "fem") -> float:
        return float(np.interp(self.end, np.asarray(pair.case.times), np.asarray(pair[method].Q)))

    @property
    def best_single(self) -> int:
        return max(self.singles, key=lambda mode: self.eaten(self.singles[mode]))

    @property
    def switches(self) -> bool:
        return len(self.optimum.case.flow.legs) > 1

    @property
    def best_switching(self) -> Pair:
        """The best of the schedules that switch, even if a single mode is better still."""
        scanned = [pair for (_, time), pair in self.scan.items() if time < self.end]
        return max([*scanned, self.winner] if self.switches else scanned, key=self.eaten)

    def gain(self, pair: Pair, method: Method = "fem") -> float:
        return self.eaten(pair, method) / self.eaten(self.singles[self.best_single], method) - 1


def run() -> Section:
    contests = {key: contest for name in PATCHES for key, contest in _contests(name).items()}
    pictured = {name: contests[name, _END, 1] for name in PATCHES}
    solved = [each.winner for each in contests.values()]
    solved += [pair for each in pictured.values() for pair in (*each.singles.values(), *each.scan.values())]
    overlooked = max(each.gain(each.best_switching) - each.gain(each.winner) for each in contests.values())
    lost = max(
        1 - contests[name, end, 2].optimum.objective / contests[name, end, 1].optimum.objective
        for name, end in product(PATCHES, _ENDS)
    )
    return Section(
        title="Does switching modes pay?",
        prose="For each of the paper's patches, femcilia.optimize looks for the order of modes 1 and 2, "
        "and the times to switch, that give the largest Q(T) at unit power. Both methods then solve the "
        "winner, modes 1 to 4 alone, and a plain scan over the time of one switch, which checks the "
        "search.\n\n"
        "That the two curves of J cross does not show that a switch pays: each curve is fed by the field "
        "that its own mode has left.",
        figures=[_plate(pictured)],
        tables=[_table(contests)],
        claims=[
            _claim(name, contests[name, end, _SWITCHES[-1]]) for name, end in product(PATCHES, _CLAIMED_ENDS)
        ],
        checks=[
            *agreement_checks(solved),
            Check("share by which a scanned schedule beats the search", overlooked, SHARP_BOUND),
            Check("share lost by allowing a second switch", lost, 2 * _TOLERANCE),
        ],
    )


def _contests(name: str) -> dict[tuple[str, int, int], _Contest]:
    def feeding(flow: int | dict[str, Any], times: Iterable[float]) -> Case:
        return setup(flow, PECLET, PATCHES[name], times)

    keys = list(product(_ENDS, _SWITCHES))
    optima = parallel_map(_best_schedule, [feeding(1, [end]) for end, _ in keys], [most for _, most in keys])
    winners = solve_pairs(
        {
            (end, most): feeding(optimum.flow, PATCH_TIMES[end >= PATCH_TIMES])
            for (end, most), optimum in zip(keys, optima, strict=True)
        }
    )
    singles = solve_pairs({mode: feeding(mode, PATCH_TIMES) for mode in MODES})
    scan: Scan = solve_pairs(
        {
            (order, time): feeding(
                {"schedule": [{"until": time, "mode": order[0]}, {"mode": order[1]}]}, _ENDS
            )
            for order, time in product(_ORDERS, _SCANNED)
        }
    )
    return {
        (name, end, most): _Contest(end, optimum, winners[end, most], singles, scan)
        for (end, most), optimum in zip(keys, optima, strict=True)
    }


def _best_schedule(case: Case, switches: int) -> Optimum:
    return optimize(case, COMPARED_MODES, switches, tolerance=_TOLERANCE)


def _table(contests: dict[tuple[str, int, int], _Contest]) -> Table:
    rows = [
        [
            *key,
            each.optimum.stroke,
            *(f"{each.eaten(each.winner, method):.6g}" for method in METHODS),
            f"mode {each.best_single}: {each.eaten(each.singles[each.best_single]):.6g}",
            f"{each.gain(each.winner):.2%}" if each.switches else "none",
        ]
        for key, each in contests.items()
    ]
    header = [
        "patch",
        "T",
        "most switches",
        "best stroke",
        "Q(T), FEM",
        "Q(T), spectral",
        "best single",
        "gain",
    ]
    return Table("The best schedules.", header, rows)


def _claim(name: str, contest: _Contest) -> Claim:
    def judge(method: Method) -> Finding:
        best, mode = contest.best_switching, contest.best_single
        gain, uncertainty = (
            contest.gain(best, method),
            best[method].error + contest.singles[mode][method].error,
        )
        which = "the optimum" if contest.switches else "one mode is best; the best scanned switch"
        return Finding(f"{which} gives {gain:+.2%} on mode {mode}", gain > 2 * uncertainty)

    return claim(
        f"Switching beats every single mode on the {name} patch, in Q({contest.end})",
        "no run is shown",
        "up to two switches between modes 1 and 2 gain more than twice the error estimates",
        judge,
    )


def _plate(contests: dict[str, _Contest]) -> Plate:
    figure, axes = curve_panels(2, len(contests), stretch=1.3)
    for (name, contest), uptake, scanned in zip(contests.items(), axes[::2], axes[1::2], strict=True):
        label = f"best: {contest.optimum.stroke}"
        uptake.plot(PATCH_TIMES, contest.winner.fem.J, color=COLOURS[2], lw=6, alpha=0.35, label=label)
        for first, second in _ORDERS:
            pair = contest.singles[first]
            draw_both(uptake, PATCH_TIMES, pair.fem.J, pair.spectral.J, first - 1, f"mode {first}", 3)
            row = [contest.singles[second], *(contest.scan[(first, second), time] for time in _SCANNED), pair]
            fem, spectral = ([100 * contest.gain(each, method) for each in row] for method in METHODS)
            label = f"mode {first}, then mode {second}"
            draw_both(scanned, [0, *_SCANNED, _END], fem, spectral, first - 1, label, 1)
        if contest.switches:
            gain, switch = contest.gain(contest.winner), contest.optimum.case.flow.legs[0].until
            scanned.plot(switch, 100 * gain, "*", ms=12, color=COLOURS[2], label=f"the optimum, {gain:+.2%}")
        scanned.axhline(0, color="black", lw=0.8)
        uptake.set(title=f"{name} patch", xlabel="$t$", ylabel="$J$")
        scanned.set(
            title=f"$Q({_END})$ against the best single mode", xlabel="time of the switch", ylabel="gain, %"
        )
        uptake.legend(fontsize="small")
        scanned.legend(fontsize="small")
    return Plate("switching", f"Uptake, and the gain from one switch. {BOTH_METHODS}", figure)
