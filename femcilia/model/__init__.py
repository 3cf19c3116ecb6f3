"""The physics as plain immutable data: flows, patches, the surface, and the case that joins them."""

from femcilia.model.blake import Blake
from femcilia.model.case import Case
from femcilia.model.files import DataFile
from femcilia.model.flow import Flow, Leg
from femcilia.model.patches import (
    AnyPatch,
    Ball,
    Data,
    Depleted,
    Extent,
    FunctionPatch,
    Gaussian,
    Patch,
    Polygon,
    Region,
    Resolution,
    Ring,
    Rule,
    Solid,
)
from femcilia.model.physical import Physical
from femcilia.model.sections import Background, Mesh, Output, Solver, Surface
from femcilia.model.settings import parse_setting, parse_value
from femcilia.model.times import Time
from femcilia.model.velocity import Sinking, Still, Velocity

__all__ = [
    "AnyPatch",
    "Background",
    "Ball",
    "Blake",
    "Case",
    "Data",
    "DataFile",
    "Depleted",
    "Extent",
    "Flow",
    "FunctionPatch",
    "Gaussian",
    "Leg",
    "Mesh",
    "Output",
    "Patch",
    "Physical",
    "Polygon",
    "Region",
    "Resolution",
    "Ring",
    "Rule",
    "Sinking",
    "Solid",
    "Solver",
    "Still",
    "Surface",
    "Time",
    "Velocity",
    "parse_setting",
    "parse_value",
]
