"""Cases and their keys in the words and symbols of a paper."""

import re
from collections.abc import Sequence

from femcilia.model import Case, Cell
from femcilia.model.flows.flow import Flow, ScheduleEntry
from femcilia.model.quantities import Measured
from femcilia.model.units import split_quantity
from femcilia.plots.canvas import literal

# For a key, its symbol and its name on an axis.
_KEYS = {
    "peclet": ("Pe", "Péclet number Pe"),
    "surface.damkohler": ("Da", "Damköhler number Da"),
    "surface.cap": ("cap (°)", "half angle of the cap (degrees)"),
    "surface.ring": ("ring (°)", "angles of the ring (degrees)"),
    "surface.ring.0": ("ring from (°)", "first angle of the ring (degrees)"),
    "surface.ring.1": ("ring to (°)", "last angle of the ring (degrees)"),
    "surface.value": ("$c_s$", "concentration on the cell $c_s$"),
    "surface.release": ("release", "release"),
    "surface.prey_radius": ("$b/a$", "prey radius $b/a$"),
    "reaction.decay": ("decay", "decay rate"),
    "output.plume": ("thresholds", "thresholds of the plume"),
    "flow.mode": ("mode", "mode $n$"),
    "flow.kind": ("", "flow"),
    "flow.strain": ("$E$", "strain rate $E$"),
    "cell.aspect": ("aspect", "aspect ratio"),
    "cell.length": ("length", "cell length"),
    "cell.width": ("width", "cell width"),
    "domain.wall": ("$H/a$", "height above the wall $H/a$"),
    "domain.radius": ("$R/a$", "outer radius $R/a$"),
    "background.level": ("$c_0$", "background $c_0$"),
    "background.gradient": (r"$\epsilon$", r"gradient $\epsilon$"),
    "background.tilt": ("tilt (°)", "tilt of the gradient (degrees)"),
    "physical.radius": ("$a$", "cell radius $a$"),
    "physical.speed": ("$U$", "speed $U$"),
    "physical.diffusivity": ("$D$", "diffusivity $D$"),
    "surface.saturation": ("$K$", "half-saturation concentration $K$"),
    "surface.max_uptake": (r"$V_\mathrm{max}$", "maximum uptake"),
    "physical.viscosity": (r"$\eta$", r"viscosity $\eta$"),
    "physical.temperature": ("$T$", "temperature $T$"),
}
# Where the usual symbol is a ratio, those for a value with a unit.
_IN_UNITS = {
    "surface.damkohler": ("transfer speed", "transfer speed of the surface"),
    "surface.prey_radius": ("$b$", "prey radius $b$"),
    "domain.wall": ("$H$", "height above the wall $H$"),
    "domain.radius": ("$R$", "outer radius $R$"),
    "background.gradient": ("gradient", "gradient"),
}
_MEANING_OF_U = {"speed": "$U$ = swimming speed", "slip": "$U$ = largest slip"}
_SHOWN_AS_GIVEN = (
    "cell.length",
    "cell.width",
    "flow.strain",
    "surface.value",
    "surface.release",
    "surface.saturation",
    "surface.max_uptake",
    "reaction.decay",
    "surface.prey_radius",
)


def key_labels(key: str, in_units: bool = False) -> tuple[str, str]:
    """The symbol and the axis label of a dotted key."""
    key = key.lower()
    if in_units and key in _IN_UNITS:
        return _IN_UNITS[key]
    if found := re.fullmatch(r"flow\.modes\.(\d+)", key):
        return f"$B_{{{found[1]}}}$", f"amplitude $B_{{{found[1]}}}$"
    words = re.sub(r"^(patch|source)(?:e?s)?\.(\d+)", lambda m: f"{m[1]} {int(m[2]) + 1}", key)
    words = literal(re.sub(r"[._]", " ", words))
    return _KEYS.get(key, (words, words))


def setting_label(key: str, value: str) -> str:
    symbol, _ = key_labels(key, in_units=split_quantity(value) is not None)
    return f"{symbol}{' ' if symbol == 'mode' else ' = ' if symbol else ''}{literal(value)}"


def _stroke(stroke: Flow | ScheduleEntry) -> str:
    if stroke.mode:
        return f"mode {stroke.mode}"
    if stroke.band:
        return "band {:g}–{:g}°".format(*stroke.band)
    if stroke.modes and len(stroke.modes) <= 3:
        return ", ".join(f"$B_{{{n}}}$ = {b:.3g}" for n, b in stroke.modes.items())
    if stroke.modes or stroke.slip:
        return "measured slip" if stroke.slip else f"{len(stroke.modes or ())} modes"
    return "given flow" if stroke.velocity or stroke.stream_function else ""


def _leg(leg: ScheduleEntry) -> str:
    stroke = _stroke(leg) or "rest"
    if leg.strain is None:
        return stroke
    return f"{stroke} at {setting_label('flow.strain', _spelled('flow.strain', leg.strain))}"


def _shape(cell: Cell) -> str:
    if cell.length and cell.width:
        return f"{_spelled('cell.length', cell.length)} × {_spelled('cell.width', cell.width)}"
    return f"aspect {cell.aspect:.3g}" if cell.aspect else "outline" if cell.file else ""


def _parts(case: Case) -> dict[str, str]:
    flow, cell = case.flow, case.cell
    strokes = [_leg(each) for each in flow.schedule] if flow.schedule else [_stroke(flow)]
    scales = {_MEANING_OF_U.get(leg.normalization or "", "") for leg in flow.legs}
    without_stroke = "passive" if any(leg.strain for leg in flow.legs) else "no flow"
    numbers = {
        "flow.strain": flow.strain or None,
        "domain.wall": case.domain.wall,
        "domain.radius": case.domain.radius,
        "surface.damkohler": case.surface.damkohler,
        "surface.max_uptake": case.surface.max_uptake,
        "surface.saturation": case.surface.saturation,
        "surface.cap": case.surface.cap,
        "surface.value": case.surface.value,
        "surface.release": case.surface.release,
        "surface.prey_radius": case.surface.prey_radius,
        "reaction.decay": case.reaction.decay or None,
        "background.gradient": case.background.gradient or None,
        "peclet": case.peclet,
    }
    return {
        "cell": _shape(cell),
        "kind": {"sessile": "", "none": without_stroke}.get(flow.kind, flow.kind),
        "stroke": " → ".join(strokes) if len(strokes) <= 3 else f"{len(strokes)} strokes",
        "flow.normalize": " or ".join(sorted(filter(None, scales))),
        "surface.ring": "ring {:g}–{:g}°".format(*case.surface.ring) if case.surface.ring else "",
        "sources": {0: "", 1: "1 source"}.get(len(case.sources), f"{len(case.sources)} sources"),
    } | {
        key: "" if value is None else setting_label(key, _spelled(key, value))
        for key, value in numbers.items()
    }


def _spelled(key: str, value: float) -> str:
    """With the unit in which it was given, unless the key's symbol is a ratio."""
    if key.startswith(_SHOWN_AS_GIVEN) and isinstance(value, Measured):
        return with_micro_sign(value.text)
    return f"{value:.4g}"


def with_micro_sign(quantity: str) -> str:
    return re.sub(r"(?<![a-zA-Z])u(?=[mMgLl])", "µ", quantity)


def over_concentration(case: Case) -> str:
    """What follows the symbol of a concentration on an axis: its scale, if the case has one."""
    return f" / ({literal(with_micro_sign(case.physical.concentration))})" if case.physical else ""


def case_title(case: Case) -> str:
    return ", ".join(filter(None, _parts(case).values()))


def contrast(cases: Sequence[Case], without: str = "") -> tuple[str, list[str]]:
    """What the cases share, and what sets each apart."""
    parts = [{key: text for key, text in _parts(case).items() if key != without} for case in cases]
    differing = [key for key in parts[0] if len({each[key] for each in parts}) > 1]
    defaults = {"cell": "sphere", "kind": "sessile", "domain.wall": "no wall", "domain.radius": "unbounded"}
    defaults |= {"surface.release": "no release", "reaction.decay": "no decay", "sources": "no source"}
    defaults |= {"flow.strain": "no strain", "surface.saturation": "linear"}
    shared = ", ".join(text for key, text in parts[0].items() if text and key not in differing)
    return shared, [
        ", ".join(filter(None, (each[key] or defaults.get(key) for key in differing))) for each in parts
    ]
