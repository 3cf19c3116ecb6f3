"""Stokes flows round the unit sphere, as Legendre series.

    u_r = Σ f_n(r) P_n(μ),     u_θ = ½ Σ g_n(r) V_n(θ),     V_n = 2 sin θ P_n′(μ) / n(n+1)

Each f_n is a short sum of powers of r, and continuity gives g_n = −(r² f_n)′ / r.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial import Legendre
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True)
class Flow:
    """An axisymmetric flow. Make one with `sessile`, `swimming`, `sinking` or `from_function`.

    `Flow()` is still fluid.
    """

    terms: tuple[tuple[int, int, float], ...] = ()
    """Each (n, power, a) adds a / r^power to f_n."""
    function: Callable[[NDArray, NDArray], tuple[NDArray, NDArray]] | None = None
    """The velocity of a flow that has no `terms`."""
    _strain: float = 0.0
    """The rate of the ambient strain that `terms` or `function` includes."""

    @classmethod
    def from_function(
        cls, velocity: Callable[[NDArray, NDArray], tuple[NDArray, NDArray]], strain: float = 0.0
    ) -> Self:
        """Any axisymmetric flow that has no divergence, and crosses the surface only where c is prescribed.

        Parameters
        ----------
        velocity : callable
            Takes arrays r and θ, and returns (u_r, u_θ). Neither condition is checked.
        strain : float
            The rate of an ambient strain that `velocity` includes. It only tells how large a grid is needed.

        Returns
        -------
        Flow
            For a `Problem`.

        Raises
        ------
        ValueError
            If `velocity` cannot be called, or `strain` is not finite.
        """
        if not callable(velocity):
            raise ValueError("from_function needs a function of (r, θ) that returns (u_r, u_θ)")
        if not math.isfinite(strain):
            raise ValueError("the rate of strain must be finite")
        return cls(function=velocity, _strain=strain)

    @classmethod
    def sessile(cls, modes: Mapping[int, float]) -> Self:
        """The flow of an attached cell with Blake's modes.

        Parameters
        ----------
        modes : mapping of int to float
            The amplitudes {n: B_n}, which are used as given.

        Returns
        -------
        Flow
            It decays far from the cell.

        Raises
        ------
        ValueError
            If an n is no whole number from 1, or an amplitude is not finite.
        """
        terms = []
        for n, amplitude in modes.items():
            if n != int(n) or n < 1 or not math.isfinite(amplitude):
                raise ValueError(f"mode {n}: {amplitude}: give a whole number from 1 and a finite amplitude")
            if amplitude:
                terms += [(int(n), int(n) + 2, amplitude), (int(n), int(n), -amplitude)]
        return cls(tuple(terms))

    @classmethod
    def swimming(cls, modes: Mapping[int, float]) -> Self:
        """The flow of a free cell with Blake's modes, which swims to +z at ⅔ B_1.

        Parameters
        ----------
        modes : mapping of int to float
            The amplitudes {n: B_n}, which are used as given.

        Returns
        -------
        Flow
            In the cell's own frame.

        Raises
        ------
        ValueError
            If an n is no whole number from 1, or an amplitude is not finite.
        """
        higher = tuple(term for term in cls.sessile(modes).terms if term[0] > 1)
        speed = 2 / 3 * modes.get(1, 0.0)
        return cls(((1, 3, speed), (1, 0, -speed), *higher) if speed else higher)

    @classmethod
    def sinking(cls) -> Self:
        """A no-slip sphere in a unit stream from +z.

        Returns
        -------
        Flow
            Stokes's flow, in the sphere's own frame.
        """
        return cls(((1, 0, -1.0), (1, 1, 1.5), (1, 3, -0.5)))

    def with_strain(self, rate: float) -> Self:
        """This flow, and the ambient flow rate·(−x/2, −y/2, z) as the no-slip sphere disturbs it.

        Parameters
        ----------
        rate : float
            Above 0 the fluid is stretched along the axis, and below 0 it is pressed together.

        Returns
        -------
        Flow
            The sum. Strain exerts no force on the sphere, so a swimmer keeps its speed.

        Raises
        ------
        ValueError
            If the rate is not finite, or the flow is a function.
        """
        if not math.isfinite(rate):
            raise ValueError("the rate of strain must be finite")
        if self.function is not None:
            raise ValueError("a flow's function must include its strain: give the rate to from_function")
        strain = ((2, -1, rate), (2, 2, -2.5 * rate), (2, 4, 1.5 * rate)) if rate else ()
        return type(self)((*self.terms, *strain), _strain=self._strain + rate)

    @property
    def modes(self) -> list[int]:
        """The n that occur, in rising order."""
        return sorted({n for n, _, _ in self.terms})

    def profiles(self, mode: int, r: NDArray) -> tuple[NDArray, NDArray]:
        """f_n(r) and g_n(r) of one of `modes`."""
        f, g = np.zeros(r.shape), np.zeros(r.shape)
        for n, power, amplitude in self.terms:
            if n == mode:
                term = amplitude * r ** -float(power)
                f += term
                g += (power - 2) * term
        return f, g

    def velocity(self, r: ArrayLike, theta: ArrayLike) -> tuple[NDArray, NDArray]:
        """The velocity at points.

        Parameters
        ----------
        r, theta : array_like
            Radii, and polar angles in radians, which broadcast.

        Returns
        -------
        u_r, u_theta : ndarray
            The radial and the polar component.
        """
        r, theta = np.asarray(r, float), np.asarray(theta, float)
        if self.function is not None:
            return self.function(*np.broadcast_arrays(r, theta))
        u_r, u_theta = np.zeros((2, *np.broadcast_shapes(r.shape, theta.shape)))
        for n in self.modes:
            f, g = self.profiles(n, r)
            polynomial = Legendre.basis(n)
            u_r = u_r + f * polynomial(np.cos(theta))
            u_theta = u_theta + g * np.sin(theta) * polynomial.deriv()(np.cos(theta)) / (n * (n + 1))
        return u_r, u_theta

    def speed_bounds(self, r: NDArray) -> tuple[NDArray, NDArray]:
        """Upper bounds of |u_r| and |u_θ| over each sphere of radius r. Of a function, samples' maxima."""
        if self.function is not None:
            speeds = self.velocity(r[..., None], np.linspace(0, np.pi, 33))
            return abs(speeds[0]).max(axis=-1), abs(speeds[1]).max(axis=-1)
        radial, polar = np.zeros(r.shape), np.zeros(r.shape)
        for n in self.modes:
            f, g = self.profiles(n, r)
            radial += abs(f)
            polar += abs(g) / (n + 1)  # Bernstein's inequality: |dP_n/dθ| ≤ n.
        return radial, polar
