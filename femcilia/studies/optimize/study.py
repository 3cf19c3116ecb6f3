"""The search, and the solves that confirm what it found."""

from collections.abc import Iterable
from typing import Any

from femcilia.errors import InputError
from femcilia.model import Case
from femcilia.result import Result
from femcilia.solver.refinement import Progress, silent
from femcilia.solver.solving import checked_tolerance, solve_fitted
from femcilia.studies.arguments import is_whole
from femcilia.studies.case_kinds import tell_of_unused_outputs
from femcilia.studies.modes import checked_modes, mode_name, stroke_table, with_stroke
from femcilia.studies.optimize.blend import Blend, best_blend
from femcilia.studies.optimize.discretization import FixedDiscretization
from femcilia.studies.optimize.optimum import Optimum, objective_error, objective_sign, uptake_of
from femcilia.studies.optimize.schedule import Schedule, best_schedule, check_size

# A peak is flat, so an error ε in the objective costs only about ε² of its height. The search needs just
# enough digits to tell the peaks apart, and the last step half of the tolerance's.
_SEARCH_ACCURACY, _FINEST_SEARCH = 1e-3, 1e-5


def optimize(
    case: Case,
    modes: Iterable[int],
    switches: int | None = None,
    *,
    tolerance: float | None = None,
    progress: Progress | None = None,
) -> Optimum:
    """The stroke of unit power that gives the most steady J, or the most Q at the case's last time.

    If a cell with a `value` or a `release` gives off more than it takes up with every listed mode, it is the
    stroke that releases the most: the objective is then −J or −Q.

    Parameters
    ----------
    case : Case
        Its kind of cell (sessile or swimming) is kept, and its stroke is replaced.
    modes : iterable of int
        Up to 12 modes to choose from. n means B_n > 0, and −n the reversed stroke.
    switches : int, optional
        Seek the best sequence of pure modes that switches at most so often. By default the best constant
        blend is sought, with amplitudes of either sign.
    tolerance : float, optional
        To which the winner, each single mode and the case's own stroke at unit power are solved. By default
        the case's own.
    progress : callable, optional
        Called with a line of text as the work goes on.

    Returns
    -------
    Optimum
        The winner, and the results that it was compared with.

    Raises
    ------
    InputError
        If an argument cannot be used, the cell has no stroke or a release alone, a steady case is to switch,
        or the modes and switches allow too many sequences.

    Warns
    -----
    ToleranceWarning
        If one of those solves misses the tolerance.
    """
    tolerance, progress = checked_tolerance(case, tolerance), progress or silent
    modes = checked_modes(case, modes)
    _check_stroke_matters(case)
    tell_of_unused_outputs(case, "optimize")
    if switches is not None:
        _check_switches(case, len(modes), switches)

    def confirmed(name: str, stroked: Case) -> Result:
        progress(f"solving {name}")
        return solve_fitted(stroked.replace(output=None), tolerance)

    singles = {mode: confirmed(mode_name(mode), with_stroke(case, stroke_table(mode))) for mode in modes}
    given = _at_unit_power(case)
    listed = (each for each in singles.values() if each.case.flow.legs == given.flow.legs)
    own = next(listed, None) or confirmed("the case's own stroke", given)
    sign = objective_sign(singles.values())
    best = max(singles, key=lambda mode: sign * uptake_of(singles[mode]))
    stroke, result = stroke_table(best), singles[best]
    if found := _search(case, modes, switches, sign, tolerance, progress):
        candidate = confirmed("the winner", with_stroke(case, found))
        # Of two strokes that the solves cannot tell apart, the simpler one wins.
        lead = sign * (uptake_of(candidate) - uptake_of(result))
        if lead > objective_error(candidate) + objective_error(result):
            stroke, result = found, candidate
    return Optimum(case=with_stroke(case, stroke), result=result, singles=singles, own=own)


def _at_unit_power(case: Case) -> Case:
    """A mode or a band has unit power by default. A Python flow has no known power, and stays as it is."""
    legs: dict[str, Any] = {f"flow.schedule.{k}": leg for k, leg in enumerate(case.flow.schedule or ())}
    legs = legs or {"flow": case.flow}
    scalable = (
        key for key, leg in legs.items() if leg.normalize or leg.slip or any((leg.modes or {}).values())
    )
    return case.with_settings({f"{key}.normalize": True for key in scalable})


def _check_stroke_matters(case: Case) -> None:
    if case.surface._saturates:
        raise InputError(
            "surface.saturation: the search takes its gradients from the capture probability, which only a "
            f"linear law has. Use damkohler = {case.surface._law.reactivity:.6g} without it, "
            "or compare strokes with `sweep --vary flow.mode=1,2,3`."
        )
    if case.surface._has_given_flux:
        raise InputError(
            "surface.release: a release alone fixes J, so no stroke changes it. Give surface.damkohler too, "
            "or surface.value instead. To see which mode clears the surface best, "
            "use `sweep --vary flow.mode=1,2,3`."
        )


def _check_switches(case: Case, modes: int, switches: int) -> None:
    if not is_whole(switches) or switches < 0:
        raise InputError(
            f"switches: {switches!r} is not a count. Give 0, 1, 2, …, or leave it out for a blend."
        )
    if switches and case.times is None:
        raise InputError("switches: a schedule has no steady state. Add [time], with end = 50 for instance.")
    check_size(modes, switches)


def _search(
    case: Case, modes: list[int], switches: int | None, sign: int, tolerance: float, progress: Progress
) -> dict[str, Any] | None:
    """The best stroke, or None if that is one of the listed modes."""
    if switches is not None and (switches == 0 or len(modes) == 1):
        return None
    fixed = FixedDiscretization.for_strokes(
        case, [stroke_table(mode) for mode in modes], _SEARCH_ACCURACY, progress, sign
    )
    if switches is None:
        found: Blend | Schedule = best_blend(fixed, modes, progress)
    else:
        found = schedule = best_schedule(fixed, modes, switches, progress)
        if not schedule.switches:
            return None
    accuracy = min(max(tolerance, _FINEST_SEARCH), _SEARCH_ACCURACY)
    fixed = FixedDiscretization.for_strokes(case, [found.table], accuracy, progress, sign)
    progress("maximising on the winner's own mesh")
    return found.reoptimised(fixed).table
