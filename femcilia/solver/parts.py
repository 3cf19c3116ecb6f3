"""The forcings of a case, the gross uptake that each causes, and their sum as the case reports it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.forcing import BackgroundForcing, InitialField, Source
from femcilia.fem.functionals import UptakeCurve
from femcilia.fem.linear_field import LinearField
from femcilia.model import Case
from femcilia.result.measure import gross_scales
from femcilia.solver.curves import Curves


class OwnForcings(NamedTuple):
    """Those that a case does not share with others. The cell's release counts among its sources."""

    patches: InitialField
    sources: Source


def axial_forcing(case: Case) -> BackgroundForcing:
    """b = z, whose uptake is J_tilde."""
    return BackgroundForcing(LinearField.along_axis(case, slope=1.0))


def needs_forward_solve(case: Case) -> bool:
    """A changing flow would need a capture probability for every time, and a decaying gradient its own."""
    return case._flow_changes or bool(case.background.gradient and case.reaction.decay)


class Weights(NamedTuple):
    """With which the parts add up to the gross uptake behind a quantity."""

    uniform: float = 0.0
    axial: float = 0.0
    patches: float = 0.0
    sources: float = 0.0

    @classmethod
    def of(cls, case: Case, quantity: str = "J") -> "Weights":
        if quantity == "J_h":
            return cls(uniform=1.0)
        if quantity == "J_tilde":
            return cls(axial=1.0)
        _, _, slope_along_z = case.background.slope
        return cls(LinearField.sustained_by(case).level, float(slope_along_z), patches=1.0, sources=1.0)


@dataclass(frozen=True)
class UptakeParts:
    """The gross uptake from the backgrounds 1 and z, and from each case's patches and sources.

    Flow and surface are axisymmetric, so the part of a gradient across the axis gives none.
    """

    times: NDArray
    uniform: UptakeCurve
    axial: UptakeCurve
    patches: Sequence[UptakeCurve]
    sources: Sequence[UptakeCurve]

    def curves(self, cases: Sequence[Case]) -> list[Curves]:
        """What each case reports."""
        return [self._reported(case, number) for number, case in enumerate(cases)]

    def cancellation(self, cases: Sequence[Case]) -> float:
        """The largest ratio of the parts of J, added without their signs, to the scale of its error."""
        worst = 1.0
        for number, case in enumerate(cases):
            sizes = sum(np.abs(part.J) for part in self._weighted(case, number))
            worst = max(worst, float(np.max(sizes / gross_scales(case, self._reported(case, number)))))
        return worst

    def _weighted(self, case: Case, number: int) -> list[UptakeCurve]:
        parts = self.uniform, self.axial, self.patches[number], self.sources[number]
        return [weight * part for weight, part in zip(Weights.of(case), parts, strict=True)]

    def _reported(self, case: Case, number: int) -> Curves:
        gross = sum(self._weighted(case, number), UptakeCurve.zero(self.times))
        law, area = case.surface._law, case.surface._area(case.geometry)
        curves = law.reported(gross.J, area)
        if case.time is not None:
            curves["Q"] = law.net(gross.Q, area, self.times)
        if case.background.gradient and case._absorbs_linearly:
            curves |= {"J_h": self.uniform.J, "J_tilde": self.axial.J}
        return curves
