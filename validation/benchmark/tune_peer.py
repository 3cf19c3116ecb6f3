"""`python -m validation.benchmark.tune_peer RACE ERROR`: search for NGSolve's cheapest accurate setting.

Simulated annealing over every field of the script's `Setting`, with measured CPU time as the cost. It begins
at the script's first setting that is accurate enough, so each search carries on from the last.
"""

import argparse
import math
import random
import time
from typing import Any

from validation.benchmark.race_cases import RACES, Race
from validation.benchmark.timing import one_core, worst_error

_PENALTY = 0.5  # in ln(time), for each factor of e by which the error is too large
_FIRST_TEMPERATURE = 0.1  # in ln(time). It falls evenly to 0
_STEP = 0.2  # the typical relative change of a field
_CHANGED_FIELDS = (1, 1, 2, 2, 3)
_FINALISTS, _FINAL_REPEATS = 12, 7


class _Search:
    def __init__(self, race: Race, allowed_error: float) -> None:
        self._race = race
        self._exact = race.true_uptake()
        self._allowed_error = allowed_error
        self.costs: dict[Any, float] = {}
        self.accurate: list[Any] = []

    def measure(self, setting: Any) -> tuple[float, float]:
        """CPU seconds and true error."""
        began = time.process_time()
        curves = self._race.ngsolve_uptake(setting)
        seconds = time.process_time() - began
        return seconds, worst_error(self._race.case, curves, self._exact)

    def cost(self, setting: Any) -> float:
        if setting not in self.costs:
            seconds, error = self.measure(setting)
            if self._race.case.time is None:
                # The error of a single number crosses zero, so that some mesh of any size hits it by luck.
                error = max(error, *(self.measure(finer)[1] for finer in _next_finer(setting)))
            excess = math.log(max(error / self._allowed_error, 1))
            self.costs[setting] = math.log(seconds) + _PENALTY * excess
            if not excess:
                self.accurate.append(setting)
        return self.costs[setting]

    def fastest(self) -> Any:
        """The best few are timed again, in turns, since one timing is noisy."""
        finalists = sorted(self.accurate, key=self.cost)[:_FINALISTS]
        timings = [(self.measure(each)[0], each) for _ in range(_FINAL_REPEATS) for each in finalists]
        return min(timings)[1]


def _next_finer(setting: Any) -> list[Any]:
    """With one more of each thing that is counted: order, rows, columns and so on."""
    counts = {name: value for name, value in setting._asdict().items() if isinstance(value, int)}
    return [setting._replace(**{name: value + 1}) for name, value in counts.items()]


def _neighbour(setting: Any, chance: random.Random) -> Any:
    changes: dict[str, float] = {}
    for name in chance.sample(setting._fields, chance.choice(_CHANGED_FIELDS)):
        value, change = getattr(setting, name), chance.gauss(0, _STEP)
        if isinstance(value, int):
            step = max(1, round(value * abs(change))) * (1 if change > 0 else -1)
            changes[name] = max(value + step, 0 if name == "extra_quadrature" else 1)
        else:
            changes[name] = float(f"{value * math.exp(change):.2g}")
    return setting._replace(**changes)


def tune(race: Race, allowed_error: float, seconds: float, seed: int) -> None:
    search = _Search(race, allowed_error)
    settings = race.script.SETTINGS
    current = next((each for each in settings if search.measure(each)[1] <= allowed_error), settings[-1])
    chance = random.Random(seed)
    end = time.process_time() + seconds
    while (remaining := end - time.process_time()) > 0:
        candidate = _neighbour(current, chance)
        allowed_rise = _FIRST_TEMPERATURE * remaining / seconds * chance.expovariate(1)
        if search.cost(candidate) <= search.cost(current) + allowed_rise:
            current = candidate
    if not search.accurate:
        raise SystemExit(f"None of {len(search.costs)} settings reaches {allowed_error:g}. Search longer.")
    best = search.fastest()
    taken, error = search.measure(best)
    print(f"Setting{tuple(best)}: {taken:.3g} s, error {error:.2g}, the best of {len(search.costs)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m validation.benchmark.tune_peer", description=__doc__)
    parser.add_argument("race", choices=list(RACES))
    parser.add_argument("error", type=float)
    parser.add_argument("--seconds", type=float, default=120, help="of CPU time (default: %(default)s)")
    parser.add_argument("--seed", type=int, default=0)
    options = parser.parse_args()
    with one_core():
        tune(RACES[options.race], options.error, options.seconds, options.seed)
