"""The set-ups of Liu, Man and Kanso, *Nutrient Transport in Concentration Gradients*, arXiv:2412.16408."""

from collections.abc import Iterable
from typing import Any

from femcilia import Case

PECLET = 10.0
GRADIENT = 0.05
MODES = (1, 2, 3, 4)

Start = dict[str, Any]
"""The tables of a case that give its initial field."""

SLOPE: Start = {"background": {"gradient": GRADIENT}}
DEPLETED: Start = {"patch": [{"shape": "depleted", "center": [0, 0, 3], "radius": 1}]}


def in_empty_water(shape: str, center: Iterable[float], radius: float) -> Start:
    return {"background": {"level": 0}, "patch": [{"shape": shape, "center": list(center), "radius": radius}]}


# The paper gives its rich blob no size or place. It gets those of the depleted one.
RICH = in_empty_water("ball", (0, 0, 3), 1)
PATCHES = {"depleted": DEPLETED, "rich": RICH}


def setup(
    flow: int | dict[str, Any] | None,
    peclet: float,
    start: Start | None = None,
    times: Iterable[float] | None = None,
    snapshots: Iterable[float] = (),
    **tables: Any,
) -> Case:
    """`flow` is a sessile cell's mode, a [flow] table, or None for still water. No times means steady."""
    flow = {"mode": flow} if isinstance(flow, int) else flow or {"kind": "none"}
    if times is not None:
        tables["time"] = {"at": [float(t) for t in times], "snapshots": [float(t) for t in snapshots]}
    return Case.from_dict({"peclet": float(peclet), "flow": flow, **(start or {}), **tables})
