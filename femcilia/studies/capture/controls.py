"""The patches by whose uptake a map is judged."""

import numpy as np

from femcilia.geometry import Geometry
from femcilia.model import Ball

_BALL_RADIUS = 0.5
_BALL_SHARE = 0.1  # of a ball's distance, which is its radius if that is more


def control_balls(radius: float, geometry: Geometry) -> list[Ball]:
    """Balls that touch each other, in rows from one that ends at the radius to one that cuts the cell."""
    inner, _ = geometry.cell_radii
    outer = radius
    balls = []
    while outer > inner:
        size = max(_BALL_RADIUS, _BALL_SHARE * outer)
        r = max(outer - size, inner + min(size, radius - inner) / 2)
        angles = np.linspace(0, np.pi, 1 + max(1, round(np.pi * r / (2 * size))))
        centres = np.array([(r * np.sin(angles)).round(12), 0 * angles, r * np.cos(angles)])
        in_fluid = centres[:, geometry.in_fluid(centres, _BALL_RADIUS / 2) & geometry.within_sphere(centres)]
        balls += [Ball(center=centre, radius=size) for centre in in_fluid.T.tolist()]
        outer = r - size
    return balls
