"""The loads of the azimuthal harmonics of a case's patches and sources, made only as they are needed."""

import numpy as np
from numpy.typing import NDArray

from femcilia.fem.forcing import Forcing, InitialField, Source
from femcilia.fem.patch_loads import PatchLoads
from femcilia.fem.space import Space
from femcilia.fem.time.monitors import largest
from femcilia.model import Case, Patch

MOST_HARMONICS = 96
LOOK_AHEAD = 8
"""A symmetric patch lacks some harmonics, so a series may only end when so many more are small too."""

# A patch with many lobes lacks a longer run. So it is sampled on so many circles each way, in search of a
# harmonic that is so many times the ones before it.
_CIRCLES = 14
_ISOLATION = 3
# Rules for higher harmonics have more points. One is made for each of these, when it is reached.
_RULE_HARMONICS = (0, 12, 28, 60, MOST_HARMONICS + 1)
_NOISE_SHARE = 1e-4  # of the accuracy


class HarmonicLoads:
    """A load below `negligible` is the noise of a quadrature.

    Each load is that of the patches, followed by that of the sources. `forcings` takes it apart again.
    """

    def __init__(self, space: Space, case: Case, accuracy: float) -> None:
        self._space = space
        self._case = case
        # What a source adds in this time is about as strong as a patch with the same load.
        self._duration = min(case.last_time, 1.0)
        self._quadratures: dict[int, tuple[PatchLoads, PatchLoads]] = {}
        self._loads: dict[int, NDArray] = {}
        off_axis = [patch for patch in case._shapes if not patch.axisymmetric]
        self.is_axisymmetric = not off_axis
        self._last_isolated = max((_last_isolated_harmonic(patch, accuracy) for patch in off_axis), default=0)

        patches, sources = self._quadrature(0)
        self._mean = np.append(patches.mean(), self._duration * sources.mean())
        self.quadrature_error = max(patches.error, sources.error)
        strongest = largest(self._mean)
        if off_axis:
            strongest = max(strongest, self.largest_after(0))
        self.negligible = _NOISE_SHARE * accuracy * strongest

    def mean(self) -> NDArray:
        return self._mean if largest(self._mean) > self.negligible else np.zeros_like(self._mean)

    def of(self, m: int) -> NDArray:
        """The loads of the coefficients of cos mφ and of sin mφ, as two rows."""
        if m not in self._loads:
            patches, sources = self._quadrature(m)
            self._loads[m] = np.hstack([patches.harmonic(m), self._duration * sources.harmonic(m)])
        return self._loads[m]

    def forcings(self, load: NDArray) -> list[Forcing]:
        of_patches, of_sources = np.split(load, 2)
        return [InitialField(of_patches), Source(of_sources / self._duration)]

    def largest_after(self, m: int) -> float:
        """The largest load of the harmonics that must be small, too, for a series to end at m."""
        last = max(m + LOOK_AHEAD + len(self._case._shapes), self._last_isolated)
        last = min(last, _RULE_HARMONICS[-1])
        return max(largest(self.of(later)) for later in range(m + 1, last + 1))

    def _quadrature(self, m: int) -> tuple[PatchLoads, PatchLoads]:
        harmonics = 0 if self.is_axisymmetric else next(n for n in _RULE_HARMONICS if n >= m)
        if harmonics not in self._quadratures:
            patches = PatchLoads(self._space, self._case.patches, harmonics)
            sources = PatchLoads(self._space, self._case.sources, harmonics)
            self._quadratures[harmonics] = patches, sources
        return self._quadratures[harmonics]


def _last_isolated_harmonic(patch: Patch, accuracy: float) -> int:
    """The highest harmonic of a patch that follows a run of much weaker ones, or 0."""
    extent = patch.extent
    shares = (np.arange(_CIRCLES) + 0.5) / _CIRCLES
    r = (extent.r_min + (extent.r_max - extent.r_min) * shares)[:, None, None]
    theta = (extent.theta_min + (extent.theta_max - extent.theta_min) * shares)[:, None]
    phi = np.linspace(0, 2 * np.pi, 4 * MOST_HARMONICS, endpoint=False)
    rho = r * np.sin(theta)
    values = patch.values(*np.broadcast_arrays(rho * np.cos(phi), rho * np.sin(phi), r * np.cos(theta)))
    spectrum = np.abs(np.fft.rfft(values)).max(axis=(0, 1))

    for m in range(MOST_HARMONICS + 1, LOOK_AHEAD - 1, -1):
        stands_out = spectrum[m] > _ISOLATION * spectrum[m - LOOK_AHEAD : m].max()
        if stands_out and spectrum[m] > accuracy * spectrum.max():
            return m
    return 0
