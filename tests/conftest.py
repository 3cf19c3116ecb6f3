"""Meshes, integrands and bodies that the tests of all shapes share."""

import io
import itertools

import numpy as np
import pytest

from femcilia.formats.data_file import DataFile
from femcilia.model.patches import Data, Solid
from femcilia.quadrature.rule import Resolution

# Graded as a solver's mesh is: a first layer of 1e-3 on the cell, and narrow wedges at the poles.
RADII = np.exp(np.r_[0, np.geomspace(1e-3, 14, 20)])
ANGLES = np.pi * (1 - np.cos(np.linspace(0, np.pi, 11))) / 2


class Integrals:
    @staticmethod
    def rule(patch, points=10, harmonics=0, radii=RADII):
        return patch.rule(Resolution(radii, ANGLES, points, harmonics))

    def of(self, patch, f=lambda r, theta: 1 + 0 * r, points=10, m=0, radii=RADII):
        rule = self.rule(patch, points, m, radii)
        return (rule.harmonic(m) if m else rule.weights) @ f(rule.r, rule.theta)

    def hard(self, patch, points=10, m=0):
        """Against a smooth function, a boundary layer, and one with a kink on every mesh line."""

        def f(r, theta):
            zigzag = np.interp(np.log(r), np.log(RADII), 1 + 0.1 * (-1) ** np.arange(len(RADII)))
            zigzag *= np.interp(theta, ANGLES, 1 + 0.1 * (-1) ** np.arange(len(ANGLES)))
            layer = 1e3 * np.exp(-1e3 * (r - 1))
            return (np.array([r**-4, r**-4 + layer, r**-4 * zigzag]) * (2 + np.cos(3 * theta))).T

        return self.of(patch, lambda r, theta: f(r, theta) * np.sin(theta)[:, None] ** min(m, 1), points, m)


class Bodies:
    # The faces of a box whose corners count in binary, facing in and out at random.
    QUADS = np.array([[0, 1, 3, 2], [4, 5, 7, 6], [0, 1, 5, 4], [2, 3, 7, 6], [0, 2, 6, 4], [1, 3, 7, 5]])
    TRIANGLES = np.vstack([QUADS[:, :3], QUADS[:, [0, 2, 3]]])

    @staticmethod
    def corners(low, high):
        return np.array(list(itertools.product(*zip(low, high, strict=True))), float)

    @staticmethod
    def solid(points, faces, **keys):
        lines = ["v " + " ".join(map(repr, point)) for point in np.asarray(points, float).tolist()]
        lines += ["f " + " ".join(str(index + 1) for index in face) for face in faces]
        return Solid(file=DataFile("body.obj", "\n".join(lines).encode()), **keys)

    def boxes(self, *ranges, **keys):
        points = np.vstack([self.corners(*each) for each in ranges])
        return self.solid(points, np.vstack([self.TRIANGLES + 8 * k for k in range(len(ranges))]), **keys)

    @staticmethod
    def data(amplitude=1, **arrays):
        stream = io.BytesIO()
        np.savez(stream, **arrays)
        return Data(file=DataFile("field.npz", stream.getvalue()), amplitude=amplitude)

    def sampled(self, function, low, high, lines=(2, 2, 2), **keys):
        x, y, z = (np.linspace(*each) for each in zip(low, high, lines, strict=True))
        return self.data(x=x, y=y, z=z, c=function(*np.meshgrid(x, y, z, indexing="ij")), **keys)


@pytest.fixture
def integrals():
    return Integrals()


@pytest.fixture
def bodies():
    return Bodies()
