"""The choices that the solver makes itself unless the user makes them."""

import math
from dataclasses import dataclass
from typing import NamedTuple, get_args

from femcilia.errors import InputError
from femcilia.fem.elements import MAX_QUAD_ORDER, MAX_TRIANGLE_ORDER
from femcilia.meshing.generated.transfinite import ElementKind

# On a first mesh each order gains about a digit. Below order 5 the gains are too erratic.
_LEAST_ORDER = 5
_SPARE_ORDERS = 3  # above the first: an error that needs more comes from the mesh
_DIGIT_SLACK = 0.3  # a tolerance within a factor 2 of the last digit needs no further order


class Orders(NamedTuple):
    """The order of the answer, and the one that it is compared with for its error estimate."""

    answer: int
    other: int


@dataclass(frozen=True, kw_only=True)
class Discretization:
    """Elements, order and stabilisation, chosen by hand. The mesh is still refined to the tolerance.

    Parameters
    ----------
    elements : {"quad", "triangle", "unstructured"}
        A graded grid, that grid with its elements halved, or gmsh's graded triangles. A user's mesh brings
        its own kind.
    order : int, optional
        1 to 4 on triangles and 1 to 11 on quads. Left out, it follows from the tolerance.
    supg : bool
        False gives the plain Galerkin method.

    Raises
    ------
    InputError
        If there is no such kind of element, or it has no such order.
    """

    elements: ElementKind = "quad"
    order: int | None = None
    supg: bool = True

    def __post_init__(self) -> None:
        if self.elements not in get_args(ElementKind):
            raise InputError(
                f'elements: there is no kind {self.elements!r}. Choose "quad", "triangle" or "unstructured".'
            )
        most = MAX_QUAD_ORDER - 1 if self.elements == "quad" else MAX_TRIANGLE_ORDER
        if self.order is not None and not (isinstance(self.order, int) and 1 <= self.order <= most):
            kind = "quads" if self.elements == "quad" else "triangles"
            raise InputError(f"order: {kind} have no order {self.order!r}. Choose one from 1 to {most}.")

    def orders(self, tolerance: float) -> Orders:
        """Those of the first solve. A chosen order is compared with a higher one, where there is one."""
        most = MAX_QUAD_ORDER if self.elements == "quad" else MAX_TRIANGLE_ORDER
        if self.order is not None:
            return Orders(self.order, other=self.order + 1 if self.order < most else most - 1)
        digits = math.ceil(-math.log10(tolerance) - _DIGIT_SLACK)
        order = min(max(digits + 1, _LEAST_ORDER), most)
        return Orders(order, other=order - 1)

    def highest_order(self, tolerance: float) -> int:
        """To which the order may rise, in place of refining a mesh that is nearly good enough."""
        first = self.orders(tolerance).answer
        if self.order is not None or self.elements != "quad":
            return first
        return min(first + _SPARE_ORDERS, MAX_QUAD_ORDER)
