"""The paper's closing claim, for which it shows no run: switching modes beats any single mode."""

from dataclasses import dataclass
from itertools import product, repeat

import numpy as np
from numpy.typing import NDArray

from femcilia import Case, Optimum, optimize
from femcilia.plots.canvas import COLOURS
from validation.drawing import BOTH_METHODS, curve_panels, draw_both
from validation.pairs import METHODS, Method, Pair, agreement_checks, claim, solve_pairs, solve_uptake
from validation.parallel import parallel_map
from validation.patches import PATCH_TIMES, RIVALS
from validation.report import Check, Claim, Finding, Plate, Section, Table
from validation.setups import MODES, PATCHES, PECLET, setup

# The paper does not say up to when Q is counted. Its snapshots end at t = 20.
_ENDS, _CLAIMED_ENDS = (10, 20, 50), (20, 50)
_END = _ENDS[-1]
_SWITCHES = (1, 2)
_ORDERS = (RIVALS, RIVALS[::-1])
_SCANNED = np.array([1, 3, 6, 10, 14, 18, 24, 32, 40, 46, 49.0])
_TOLERANCE = 1e-5  # of the search and of the scan

Scans = dict[tuple[str, tuple[int, ...]], NDArray]


@dataclass(frozen=True)
class _Contest:
    """The best schedule for Q(end), against each mode alone."""

    end: int
    optimum: Optimum
    winner: Pair
    singles: dict[int, Pair]

    def eaten(self, pair: Pair, method: Method) -> float:
        return float(np.interp(self.end, np.asarray(pair.case.times), np.asarray(pair[method].Q)))

    @property
    def best_single(self) -> int:
        return max(self.singles, key=lambda mode: self.eaten(self.singles[mode], "fem"))

    @property
    def switches(self) -> bool:
        return len(self.optimum.case.flow.legs) > 1

    def gain(self, method: Method) -> float:
        if not self.switches:
            return 0.0
        return self.eaten(self.winner, method) / self.eaten(self.singles[self.best_single], method) - 1

    def pays(self, method: Method) -> bool:
        return self.gain(method) > 2 * (
            self.winner[method].error + self.singles[self.best_single][method].error
        )


def run() -> Section:
    keys = list(product(PATCHES, _ENDS, _SWITCHES))
    optima = dict(zip(keys, parallel_map(_best_schedule, *zip(*keys, strict=True)), strict=True))
    winners = solve_pairs(
        {
            (name, end, most): setup(optimum.flow, PECLET, PATCHES[name], PATCH_TIMES[end >= PATCH_TIMES])
            for (name, end, most), optimum in optima.items()
        }
    )
    singles = solve_pairs(
        {(name, n): setup(n, PECLET, PATCHES[name], PATCH_TIMES) for name, n in product(PATCHES, MODES)}
    )
    contests = {
        key: _Contest(key[1], optima[key], winners[key], {n: singles[key[0], n] for n in MODES})
        for key in keys
    }
    pictured, scans = {name: contests[name, _END, 1] for name in PATCHES}, _scan()
    overlooked = max(scan.max() / pictured[name].optimum.objective - 1 for (name, _), scan in scans.items())
    lost = max(1 - optima[name, end, 2].objective / optima[name, end, 1].objective for name, end, _ in keys)
    return Section(
        title="Does switching modes pay?",
        prose="For each of the paper's patches, femcilia.optimize looks for the order of modes 1 and 2, and the "
        "times to switch, that give the largest Q(T) at unit power. Both methods then solve the winner, and "
        "modes 1 to 4 alone. A plain scan over the time of one switch checks the search.\n\n"
        "That the two curves of J cross does not show that a switch pays: each curve is fed by the field that "
        "its own mode has left.",
        figures=[_plate(pictured, scans)],
        tables=[_table(contests)],
        claims=[
            _claim(name, contests[name, end, _SWITCHES[-1]]) for name, end in product(PATCHES, _CLAIMED_ENDS)
        ],
        checks=[
            *agreement_checks([*winners.values(), *singles.values()]),
            Check("share by which the best scanned schedule beats the search", overlooked, 2 * _TOLERANCE),
            Check("share lost by allowing a second switch", lost, 2 * _TOLERANCE),
        ],
    )


def _best_schedule(name: str, end: int, switches: int) -> Optimum:
    return optimize(setup(1, PECLET, PATCHES[name], [end]), RIVALS, switches, tolerance=_TOLERANCE)


def _switched(name: str, order: tuple[int, ...], time: float) -> Case:
    schedule = [{"until": float(time), "mode": order[0]}, {"mode": order[1]}]
    return setup({"schedule": schedule}, PECLET, PATCHES[name], [_END])


def _scan() -> Scans:
    keys = list(product(PATCHES, _ORDERS))
    cases = [_switched(*key, time) for key in keys for time in _SCANNED]
    results = parallel_map(solve_uptake, cases, repeat("fem"), repeat(_TOLERANCE))
    return dict(zip(keys, np.reshape([result.Q for result in results], (len(keys), -1)), strict=True))


def _table(contests: dict[tuple[str, int, int], _Contest]) -> Table:
    rows = [
        [
            *key,
            each.optimum.stroke,
            *(f"{each.eaten(each.winner, method):.6g}" for method in METHODS),
            f"mode {each.best_single}: {each.eaten(each.singles[each.best_single], 'fem'):.6g}",
            f"{each.gain('fem'):.2%}",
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
        outcome = f"{contest.gain(method):+.2%} on" if contest.switches else "no switch improves on"
        return Finding(f"{outcome} mode {contest.best_single}", contest.pays(method))

    return claim(
        f"Switching beats every single mode on the {name} patch, in Q({contest.end})",
        "no run is shown",
        "up to two switches between modes 1 and 2 gain more than twice the error estimates",
        judge,
    )


def _plate(contests: dict[str, _Contest], scans: Scans) -> Plate:
    figure, axes = curve_panels(2, len(contests), stretch=1.3)
    for (name, contest), uptake, scanned in zip(contests.items(), axes[::2], axes[1::2], strict=True):
        label = f"best: {contest.optimum.stroke}"
        uptake.plot(PATCH_TIMES, contest.winner.fem.J, color=COLOURS[2], lw=6, alpha=0.35, label=label)
        alone = {mode: contest.eaten(pair, "fem") for mode, pair in contest.singles.items()}
        for first, second in _ORDERS:
            pair = contest.singles[first]
            draw_both(uptake, PATCH_TIMES, pair.fem.J, pair.spectral.J, first - 1, f"mode {first}", 3)
            eaten = np.array([alone[second], *scans[name, (first, second)], alone[first]])
            gains, label = 100 * (eaten / max(alone.values()) - 1), f"mode {first}, then mode {second}"
            scanned.plot([0, *_SCANNED, _END], gains, ".-", color=COLOURS[first - 1], label=label)
        if contest.switches:
            gain, switch = contest.gain("fem"), contest.optimum.case.flow.legs[0].until
            scanned.plot(switch, 100 * gain, "*", ms=12, color=COLOURS[2], label=f"the optimum, {gain:+.2%}")
        scanned.axhline(0, color="black", lw=0.8)
        uptake.set(title=f"{name} patch", xlabel="$t$", ylabel="$J$")
        scanned.set(
            title=f"$Q({_END})$ against the best single mode", xlabel="time of the switch", ylabel="gain, %"
        )
        uptake.legend(fontsize="small")
        scanned.legend(fontsize="small")
    return Plate("switching", f"Left: uptake. {BOTH_METHODS} Right: the gain from one switch.", figure)
