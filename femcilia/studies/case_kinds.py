"""What the studies must know of a cell that releases, and of outputs that only a plain solve gives."""

import logging

from femcilia.model import Case

_log = logging.getLogger("femcilia.studies")


def telling_quantity(case: Case) -> str:
    """The curve by which solves of the case are told apart."""
    return "surface_concentration" if case.surface._has_given_flux else "J"


def without_supply(case: Case) -> Case:
    """The same flow, uptake and decay, with nothing but the patches to put solute into the fluid."""
    settings = dict.fromkeys(("surface.value", "surface.release", "source", "output.plume"))
    return case.with_settings(settings | {"background": {"level": 0}})


def tell_of_unused_outputs(case: Case, study: str) -> None:
    for name in ("plume", "enhancement"):
        if getattr(case.output, name):
            _log.warning(f"output.{name} plays no part in `{study}`. `run` and `sweep` report it.")
    if case.cell._is_noisy:
        _log.warning(
            f"`{study}` is for the fitted cell, and its errors leave out the scatter of the points. "
            "`run` and `sweep` report that as outline_error."
        )
