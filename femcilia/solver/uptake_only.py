"""The case for a further solve, whose uptake is to be compared with that of a result."""

from collections.abc import Mapping

from femcilia.meshing.user.regions import resolve_regions
from femcilia.model import Case


def uptake_only(case: Case, settings: Mapping[str, object] | None = None) -> Case:
    """At the same times, on a generated mesh, without other outputs, and with these settings made."""
    changes: dict[str, object] = {"mesh": None, "output": None, **(settings or {})}
    if case.times is not None:
        changes["time"] = {"at": case.times.tolist()}
    return resolve_regions(case).with_settings(changes)
