"""Which lines a figure of studies has, and their labels."""

from collections.abc import Sequence

from femcilia.plots.convergence import ErrorCurve, Labels
from femcilia.studies.converge.external import ExternalStudy
from femcilia.studies.converge.results import PARAMETERS, Study, scheme_name

_NAMES = {"L2": "$c$ in $L^2$", "H1": "$c$ in $H^1$", "J_tilde": r"$\tilde J$", "worst": "worst of all rows"}
_NAMES["surface_concentration"] = r"$\bar c$ on the cell"
_KINDS = ("quad", "triangle", "unstructured")


def error_curves(
    studies: Sequence[Study | ExternalStudy], quantity: str | None
) -> tuple[list[ErrorCurve], Labels]:
    """One study's errors, or one error of several schemes."""
    first, own = studies[0], [study for study in studies if isinstance(study, Study)]
    if len(own) > 1:
        return _of_schemes(own, quantity or first.quantity)
    curves = []
    for index, (name, decay) in enumerate(first.decays.items()):
        label, order = _name(name), decay.expected if own else None
        if order is not None:
            label += f" (slope {order:g})"
        elif not own and decay.observed is not None:
            label += f" (order {decay.observed:.2f})"
        if quantity in (None, name):
            curves.append(ErrorCurve(first.values, decay.errors, decay.on_floor, label, index, index, order))
    if isinstance(first, ExternalStudy):
        return curves, Labels("relative step size $h$", "relative difference from femcilia", "", True)
    title = scheme_name("mesh", first.scheme) if first.vary == "mesh" else first.held
    return curves, Labels(_axis(first), "relative error", title, _is_power(first))


def _of_schemes(studies: Sequence[Study], quantity: str) -> tuple[list[ErrorCurve], Labels]:
    """Colour tells the order, the marker the elements, and a broken line that SUPG is off."""
    first, orders = studies[0], list(dict.fromkeys(study.scheme.order for study in studies))
    # Each kind of mesh has its own h = 1, so only the cost compares them.
    by_cost = first.vary == "mesh" and len({study.scheme.elements for study in studies}) > 1
    curves = []
    for number, study in enumerate(studies):
        decay, scheme = study.decays[quantity], study.scheme
        x, label = study.dofs if by_cost else study.values, scheme_name(study.vary, scheme)
        colour = orders.index(scheme.order) if len(orders) > 1 else number
        marker = _KINDS.index(scheme.elements)
        curves.append(
            ErrorCurve(x, decay.errors, decay.on_floor, label, colour, marker, broken=not scheme.supg)
        )
    return curves, Labels(
        "unknowns" if by_cost else _axis(first), f"relative error of {_name(quantity)}", "", _is_power(first)
    )


def _name(quantity: str) -> str:
    return _NAMES.get(quantity, f"${quantity}$")


def _axis(study: Study) -> str:
    parameter = PARAMETERS[study.vary]
    return f"{parameter.label} ${parameter.symbol}$"


def _is_power(study: Study) -> bool:
    return study.decays[study.quantity].expected is not None
