"""How well a cut-off Legendre series holds a patch."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.sparse.linalg import spsolve

from spectral_ref.patches import Patch
from spectral_ref.radial import RadialBasis
from spectral_ref.solution import Field

# A radial grid over the patch alone, fine enough that the cut in k is the only error to be seen.
_ELEMENTS, _DEGREE = 24, 8
# Below this share of the norm, the coefficients are quadrature noise and have no rate.
_NOISE = 1e-10


@dataclass(frozen=True)
class InitialSeries:
    """The first modes of a patch's azimuthal mean, between the radii that the patch spans."""

    field: Field
    """The cut-off series, as a function of (r, θ). It rings round a jump."""
    remainder: float
    """The share of the mean's L2 norm that it misses."""
    order: float
    """The remainder falls as modes^−order: ½ for a jump. It is infinite once nothing is left."""

    def __str__(self) -> str:
        missed = (
            f"{self.field.modes} Legendre modes miss {100 * self.remainder:.2g}% of its azimuthal mean (L2)"
        )
        if self.order == 0:
            return f"{missed} or more, and do not begin to resolve it."
        return f"{missed}, falling as modes^-{self.order:.1f}." if math.isfinite(self.order) else f"{missed}."


def initial_series(patch: Patch, modes: int) -> InitialSeries:
    """A patch's Legendre series, cut off. The next octave of modes, against the last, gives its rate.

    Parameters
    ----------
    patch : Patch
        Whose azimuthal mean is expanded.
    modes : int
        How many modes to keep.

    Returns
    -------
    InitialSeries
        The series as `field`, the `remainder` that it misses, and the `order` at which that falls.

    Raises
    ------
    ValueError
        If there are fewer than two modes, or the patch lies wholly inside the cell.
    """
    inner, outer = patch.span
    if modes < 2 or outer <= 1:
        raise ValueError("a series needs two modes or more, and a patch that reaches the fluid")
    basis = RadialBasis(np.log(np.linspace(max(inner, 1.0), outer, _ELEMENTS + 1)), _DEGREE)
    load = basis.patch_load([patch], 2 * modes)
    coefficients = spsolve(basis.mass.tocsc(), load)
    energy = (load * coefficients).sum(axis=0) / (2 * np.arange(2 * modes) + 1)
    kept, last, following = energy[:modes].sum(), energy[modes // 2 : modes].sum(), energy[modes:].sum()
    field = Field(basis, coefficients[:, :modes])
    if following <= _NOISE**2 * kept:
        return InitialSeries(field, 0.0, math.inf)
    if following >= last:
        return InitialSeries(field, math.sqrt(following / (kept + following)), 0.0)
    missed = following / (1 - following / last)
    return InitialSeries(field, math.sqrt(missed / (kept + missed)), math.log2(last / following) / 2)
