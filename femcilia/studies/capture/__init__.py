"""The map of where the cell's food comes from."""

from femcilia.studies.capture.hierarchy import PatchUptake
from femcilia.studies.capture.map import CaptureMap
from femcilia.studies.capture.study import capture

__all__ = ["CaptureMap", "PatchUptake", "capture"]
