"""Blake's envelope model: the Stokes flow driven by the slip Σ B_n V_n(θ) on the cell.

V_n = 2 sin θ P_n′(cos θ) / n(n+1). With S[a, F] = Σ a_n B_n r⁻ⁿ F_n, the flow round a sessile cell is

    u_r = (r⁻² − 1) S[1, P],    u_θ = S[1, V] + ½ (r⁻² − 1) S[n, V],    ψ = ½ (1 − r²) sin θ S[1, V].

A swimmer exerts no force, so its first mode is a source dipole in a uniform stream instead.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from femcilia.model.flows.sphere_flow import SphereFlow

_NEGLIGIBLE_DECAY = 40.0
"""A mode that has fallen by e⁻⁴⁰ against the lowest one is lost in rounding."""

_SHORT_SERIES = 8
"""So many modes are a stroke that someone has written down. More are the expansion of a band or a table."""

_FEW_MODES = 8
"""Up to this mode, sorting points by the modes that reach them costs more than it saves."""


def angular_modes(theta: NDArray, last: int) -> Iterator[tuple[int, NDArray, NDArray]]:
    """(n, P_n, V_n) for n = 1 … last, by recurrences that hold on the axis too."""
    mu = np.cos(theta)
    p_before, p = np.ones_like(mu), mu
    v_before, v = np.zeros_like(mu), np.sin(theta)
    for n in range(1, last + 1):
        yield n, p, v
        if n < last:
            p_before, p = p, (2 * n + 1) / (n + 1) * mu * p - n / (n + 1) * p_before
            v_before, v = v, (2 * n + 1) / (n + 2) * mu * v - (n - 1) / (n + 2) * v_before


@dataclass(frozen=True)
class Blake(SphereFlow):
    """The flow of the modes {n: B_n}, round a tethered cell or in the frame of a free one."""

    modes: dict[int, float]
    swimming: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "modes", {int(n): float(b) for n, b in sorted(self.modes.items()) if b})

    def __hash__(self) -> int:
        return hash((tuple(self.modes.items()), self.swimming))

    def __call__(self, r: ArrayLike, theta: ArrayLike) -> tuple[NDArray, NDArray]:
        r, theta = np.asarray(r, dtype=float), np.asarray(theta, dtype=float)
        radial, slip, shear = _sums(self._tethered_modes, r, theta)
        wall = (1 - r) * (1 + r) / r**2
        u_r, u_theta = wall * radial, slip + 0.5 * wall * shear
        if speed := self.swimming_speed:
            u_r = u_r + speed * (1 - r) * (1 + r + r**2) / r**3 * np.cos(theta)
            u_theta = u_theta + speed * (1 + 0.5 / r**3) * np.sin(theta)
        return u_r, u_theta

    def stream_function(self, r: ArrayLike, theta: ArrayLike) -> NDArray:
        r, theta = np.asarray(r, dtype=float), np.asarray(theta, dtype=float)
        slip, sine = _sums(self._tethered_modes, r, theta)[1], np.sin(theta)
        return 0.5 * (1 - r) * sine * ((1 + r) * slip + self.swimming_speed * (1 / r + 1 + r) * sine)

    @property
    def _tethered_modes(self) -> dict[int, float]:
        return {n: b for n, b in self.modes.items() if n > 1 or not self.swimming}

    @property
    def is_rough(self) -> bool:
        return len(self.modes) > _SHORT_SERIES

    @property
    def mirror_symmetric(self) -> bool:
        return all(n % 2 == 0 for n in self.modes)

    @property
    def shortest_waves(self) -> tuple[int, float]:
        last = max(self.modes, default=1)
        # V_n swings by 2√(2/π) n^−1.5 at the equator.
        return last, max(
            (1.6 * abs(b) * n**-1.5 for n, b in self.modes.items() if n > 0.9 * last), default=0.0
        )

    @property
    def power(self) -> float:
        tethered = math.fsum(2 * b**2 / (n * (n + 1)) for n, b in self._tethered_modes.items())
        return tethered + 1.5 * self.swimming_speed**2

    @property
    def attachment_force(self) -> float:
        return 0.0 - 4 * math.pi * self._tethered_modes.get(1, 0.0)

    @property
    def swimming_speed(self) -> float:
        return 2 / 3 * self.modes.get(1, 0.0) if self.swimming else 0.0

    def scaled(self, factor: float) -> Self:
        return replace(self, modes={n: factor * b for n, b in self.modes.items()})

    def at_unit_power(self) -> "Blake":
        # Squares of tiny amplitudes would underflow.
        largest = max(map(abs, self.modes.values()))
        shape = Blake({n: b / largest for n, b in self.modes.items()}, self.swimming)
        return shape.scaled(math.sqrt(1 / shape.power))


def _sums(modes: Mapping[int, float], r: NDArray, theta: NDArray) -> NDArray:
    """S[1, P], S[1, V] and S[n, V], stacked on the broadcast shape."""
    shape = np.broadcast_shapes(r.shape, theta.shape)
    last = max(modes, default=0)
    if last <= _FEW_MODES:
        return _sums_by_mode(modes, r, theta, last)
    if r.size * theta.size == math.prod(shape) and min(r.size, theta.size) > 1:
        rows, columns = np.arange(r.size).reshape(r.shape), np.arange(theta.size).reshape(theta.shape)
        return _sums_on_grid(modes, r.ravel(), theta.ravel())[:, rows, columns]
    r, theta = np.broadcast_arrays(r, theta)
    sums = np.empty((3, *shape))
    # Each shell outwards is reached by half as many modes as the one before.
    left = np.ones(shape, dtype=bool)
    while left.any():
        spread = (last - min(modes)) // 2
        reach = math.exp(_NEGLIGIBLE_DECAY / spread) if spread >= _FEW_MODES else math.nan
        shell = left & ~(r > reach)
        if shell.any():
            sums[:, shell] = _sums_by_mode(modes, r[shell], theta[shell], last)
        left, last = left & ~shell, min(modes) + spread
    return sums


def _sums_by_mode(modes: Mapping[int, float], r: NDArray, theta: NDArray, last: int) -> NDArray:
    sums = np.zeros((3, *np.broadcast_shapes(r.shape, theta.shape)))
    inverse, decay = 1 / r, np.ones_like(r)
    for n, p, v in angular_modes(theta, last):
        decay = decay * inverse
        if n in modes:
            strength = modes[n] * decay
            slip = strength * v
            sums[0] += strength * p
            sums[1] += slip
            sums[2] += n * slip
    return sums


def _sums_on_grid(modes: Mapping[int, float], r: NDArray, theta: NDArray) -> NDArray:
    """On a tensor grid each sum is one product of matrices."""
    n, p, v = map(
        np.array, zip(*(each for each in angular_modes(theta, max(modes)) if each[0] in modes), strict=True)
    )
    log_r = np.log(r)[:, None]
    # Exact zeros keep slow subnormal numbers out of the products.
    reaches = ~((n - n[0]) * log_r > _NEGLIGIBLE_DECAY)
    strength = np.exp(-n * log_r, where=reaches, out=np.zeros(reaches.shape)) * [modes[each] for each in n]
    return np.stack([strength @ p, strength @ v, (n * strength) @ v])
