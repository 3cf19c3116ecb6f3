"""A sample of the comparisons that is fast enough for the tests."""

import numpy as np

from validation.agreement import difference_table
from validation.drawing import BOTH_METHODS, curve_panels, draw_both
from validation.exact import closed_form_checks, still_water
from validation.pairs import agreement_checks, solve_pairs
from validation.report import Plate, Section
from validation.setups import PECLET, SLOPE, in_empty_water, setup

_TIMES = np.arange(1.0, 7.0)


def run() -> Section:
    cases = {
        "still water": still_water(1, _TIMES),
        "mode 2, steady": setup(2, 100),
        "mode 1, gradient": setup(1, PECLET, SLOPE, _TIMES),
        "mode 1, ball off the axis": setup(1, PECLET, in_empty_water("ball", (1, 0, 2), 1), _TIMES),
    }
    pairs = solve_pairs(cases)
    figure, [ax] = curve_panels(1, stretch=1.5)
    for colour, (name, pair) in enumerate(pairs.items()):
        if pair.case.times is not None:
            draw_both(ax, _TIMES, pair.fem.J, pair.spectral.J, colour, name, every=1)
    ax.set(xlabel="$t$", ylabel="$J$")
    figure.legend(loc="outside upper center", ncols=3, fontsize="small", frameon=False)
    return Section(
        title="A quick sample",
        prose="Four cases by both methods, one of which has a closed form.",
        figures=[Plate("quick", f"Uptake. {BOTH_METHODS}", figure)],
        tables=[difference_table("The cases.", pairs.values())],
        checks=[*agreement_checks(pairs.values()), *closed_form_checks([pairs["still water"]])],
    )
