"""The paper's figures 4 and 5: modes 1 and 2 feeding on a depleted and on a rich patch."""

from collections.abc import Mapping

import numpy as np

from femcilia import Result
from validation.drawing import (
    BOTH_METHODS,
    curve_panels,
    draw_both,
    draw_fields,
    picture_panels,
    scale_to_peaks,
)
from validation.fits import crossings
from validation.pairs import Method, Pair, agreement_checks, claim, solve_fields, solve_pairs
from validation.report import Claim, Finding, Plate, Section
from validation.setups import PATCHES, PECLET, setup

COMPARED_MODES = (1, 2)
PATCH_TIMES = np.concatenate([np.arange(0.5, 6, 0.5), np.arange(6, 20, 1.0), np.arange(20, 51, 2.5)])
_SNAPSHOTS, _RADIUS = (0, 2, 10, 20), 5.5
# Of the largest J. Before a patch arrives, neither mode has a lead worth the name.
_ARRIVED = 0.01
_FIGURES = {"depleted": 4, "rich": 5}
_PUBLISHED_LEADERS = {"depleted": [2, 1], "rich": [1, 2]}


def leaders(results: Mapping[int, Result]) -> tuple[list[int], str]:
    """The modes that have the larger J in turn, and the same in words with the times of the changes."""
    either = np.maximum(results[1].J, results[2].J)
    fed = slice(np.argmax(either >= _ARRIVED * either.max()), None)
    lead = (results[1].J - results[2].J)[fed]
    changes = crossings(PATCH_TIMES[fed], lead)
    modes = [COMPARED_MODES[(int(lead[0] < 0) + turn) % 2] for turn in range(len(changes) + 1)]
    turns = (f", mode {mode} from t = {t:.3g}" for mode, t in zip(modes[1:], changes, strict=True))
    return modes, f"mode {modes[0]}{''.join(turns)}"


def run() -> Section:
    keys = [(name, mode) for name in PATCHES for mode in COMPARED_MODES]
    pairs = solve_pairs(
        {(name, mode): setup(mode, PECLET, PATCHES[name], PATCH_TIMES) for name, mode in keys}
    )
    pictured = solve_fields(
        {(name, mode): setup(mode, PECLET, PATCHES[name], _SNAPSHOTS[1:], _SNAPSHOTS) for name, mode in keys}
    )
    return Section(
        title="Figures 4 and 5: a depleted and a rich patch",
        prose=f"Pe = {PECLET:g}, with a blob of radius 1 at z = 3, upstream of the cell. The depleted patch "
        "is c = 1 − 1/d at distance d from the blob's centre, and 0 inside it. The rich one is c = 1 in "
        "the blob and 0 outside.",
        figures=[*(_field_plate(name, pictured) for name in PATCHES), _curve_plate(pairs)],
        claims=[_claim(name, pairs) for name in PATCHES],
        checks=agreement_checks(pairs.values()),
    )


def _claim(name: str, pairs: dict[tuple[str, int], Pair]) -> Claim:
    published = _PUBLISHED_LEADERS[name]

    def judge(method: Method) -> Finding:
        modes, text = leaders({mode: pairs[name, mode][method] for mode in COMPARED_MODES})
        return Finding(text, modes == published)

    return claim(
        f"The better mode changes on the {name} patch (fig. {_FIGURES[name]}D)",
        "mode {}, then mode {}".format(*published),
        f"the only change of lead up to t = 50, once J has reached {_ARRIVED:.0%} of its peak",
        judge,
    )


def _field_plate(name: str, results: dict[tuple[str, int], Result]) -> Plate:
    figure, axes = picture_panels(len(_SNAPSHOTS), len(COMPARED_MODES))
    for row, mode in zip(axes, COMPARED_MODES, strict=True):
        fields = [results[name, mode].field(t) for t in _SNAPSHOTS]
        # The rich blob thins a hundredfold, and would vanish on one scale.
        thins = name == "rich"
        draw_fields(row, fields, _RADIUS, (0, 1), f"$c${' / peak' if thins else ''}, mode {mode}")
        if thins:
            scale_to_peaks(row)
    number = _FIGURES[name]
    caption = f"Figures {number}A to {number}C: the {name} patch under mode 1 (top) and mode 2."
    return Plate(f"figure-{number}-fields", caption, figure)


def _curve_plate(pairs: dict[tuple[str, int], Pair]) -> Plate:
    figure, axes = curve_panels(len(PATCHES), stretch=1.2)
    for ax, name in zip(axes, PATCHES, strict=True):
        for mode in COMPARED_MODES:
            pair = pairs[name, mode]
            draw_both(ax, PATCH_TIMES, pair.fem.J, pair.spectral.J, mode - 1, f"mode {mode}")
        ax.set(title=f"{_FIGURES[name]}D. {name} patch", xlabel="$t$", ylabel="$J$")
        ax.legend()
    return Plate("figure-4-5-uptake", f"Figures 4D and 5D. {BOTH_METHODS}", figure)
