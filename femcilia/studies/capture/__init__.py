"""The map of where the cell's food comes from."""

from femcilia.studies.capture.map import CaptureMap
from femcilia.studies.capture.study import capture
from femcilia.studies.capture.uptake import PatchUptake

__all__ = ["CaptureMap", "PatchUptake", "capture"]
