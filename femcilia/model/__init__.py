"""The physics as plain immutable data: flows, patches, the surface, and the case that joins them."""

from femcilia.model.case import Case
from femcilia.model.cell import Cell, Domain
from femcilia.model.flows.flow import Flow
from femcilia.model.patches import (
    Ball,
    Data,
    Depleted,
    FunctionPatch,
    Gaussian,
    Patch,
    Polygon,
    Region,
    Ring,
    Solid,
)
from femcilia.model.physical import Physical
from femcilia.model.sections import Background, Mesh, Output, Reaction, Solver
from femcilia.model.surface import Surface
from femcilia.model.times import Time
