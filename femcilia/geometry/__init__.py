"""Where the fluid is: the map from the computational plane, and the named boundaries."""

from femcilia.geometry.base import Geometry
from femcilia.geometry.sphere import SPHERE

__all__ = ["SPHERE", "Geometry"]
