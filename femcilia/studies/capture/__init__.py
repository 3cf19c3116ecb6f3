"""The map of where the solute that the cell takes up comes from."""

from femcilia.studies.capture.map import CaptureMap
from femcilia.studies.capture.study import capture
from femcilia.studies.capture.uptake import PatchUptake

__all__ = ["CaptureMap", "PatchUptake", "capture"]
