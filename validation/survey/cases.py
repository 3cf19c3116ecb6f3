"""Seeded random cases over the whole range in which the tolerance is promised."""

from contextlib import suppress
from typing import Any

import numpy as np
from numpy.random import Generator

from femcilia import Case, Cell, InputError

Table = dict[str, Any]

_MOST_PECLET_OF_PROBES = 100  # in time; beyond it a probe of a sharp patch takes minutes
_EXCHANGING_SHARE = 0.45  # of the cases: those that may have a release, a value, decay or sources
_PREY_SHARE = 0.12  # of the cases: those with prey of finite size
_SATURATING_SHARE = 0.12  # of the cases that have neither such prey nor a value
_STRAIN_SHARE = 0.15  # of the cases that have neither a wall nor a gradient
_MEASURED_SHARE = 0.15  # of the strokes: those that are scaled by their speed or their slip


def _log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(f"{np.exp(rng.uniform(np.log(low), np.log(high))):.3g}")


def _slip_table(rng: Generator) -> Table:
    """A smooth slip with a bump, as a measured one has."""
    theta = np.linspace(0, 180, int(rng.integers(19, 74)))
    bump = np.exp(-(((theta - rng.uniform(30, 150)) / rng.uniform(12, 50)) ** 2))
    return {"theta": theta, "u": np.sin(np.radians(theta)) * (bump + rng.uniform(0, 0.5))}


def _stroke(rng: Generator) -> Table:
    kind = rng.choice(["mode", "modes", "band", "slip"], p=[0.56, 0.24, 0.14, 0.06])
    if kind == "mode":
        return {"mode": int(rng.choice([1, 1, 1, 1, 2, 2, 2, 3, 3, 4, 5, 6, 7, 8]))}
    if kind == "band":
        width = round(_log_uniform(rng, 15, 120))
        start = int(rng.integers(0, 181 - width))
        return {"band": [start, start + width]}
    if kind == "slip":
        return {"slip": _slip_table(rng), "normalize": True}
    modes = rng.choice([1, 2, 3, 4], rng.integers(2, 4), replace=False)
    return {
        "modes": {int(n): round(rng.choice([-1, 1]) * rng.uniform(0.2, 1), 2) for n in modes},
        "normalize": True,
    }


def _outline(rng: Generator) -> Table:
    """A waist, a bell or a dimple, exact or with the noise of a tracing."""
    traced = rng.random() < 0.3
    q = np.linspace(0, np.pi, 30 if traced else 200)
    radius = 1 + rng.uniform(-0.2, 0.3) * np.cos(2 * q) + rng.uniform(-0.15, 0.15) * np.cos(3 * q)
    rho, z = radius * np.array([np.sin(q), rng.uniform(0.8, 1.6) * np.cos(q) + rng.uniform(-0.2, 0.2)])
    noise = 0.01 * traced * rng.normal(size=(2, len(q)))
    return {"file": {"rho": np.abs(rho + noise[0]), "z": z + noise[1]}}


def _geometry(rng: Generator, kind: str) -> Table:
    table: Table = {}
    if rng.random() < 0.16:
        table["cell"] = {"aspect": _log_uniform(rng, 0.1, 20)} if rng.random() < 0.7 else _outline(rng)
    meridian = Cell(**table.get("cell", {}))._fit[0].samples[0]
    if rng.random() < 0.08:
        table["domain"] = {"radius": round(np.abs(meridian).max() + _log_uniform(rng, 0.5, 100), 2)}
    elif rng.random() < 0.13 and kind in ("sessile", "none"):
        table["domain"] = {"wall": round(_log_uniform(rng, 0.1, 100) - meridian.real.min(), 3)}
    return table


def _flow(rng: Generator) -> Table:
    kind = str(rng.choice(["sessile", "swimming", "sinking", "none"], p=[0.62, 0.22, 0.11, 0.05]))
    if kind in ("sinking", "none"):
        return {"kind": kind}
    flow: Table = {"kind": kind} | _stroke(rng)
    if rng.random() < _MEASURED_SHARE:
        # Other strokes hardly swim, and at unit speed their slip would be beyond the promised range.
        swims = kind == "swimming" and (flow.get("mode") == 1 or flow.get("modes", {}).get(1, 0) > 0)
        flow["normalize"] = "speed" if swims else "slip"
    return flow


def _with_strain(rng: Generator, table: Table) -> Table:
    is_excluded = "wall" in table.get("domain", {}) or "gradient" in table.get("background", {})
    if is_excluded or rng.random() > _STRAIN_SHARE:
        return table
    # Only the product with Pe counts in a passive cell, and that has the range of Pe itself.
    strain = float(rng.choice([-1, 1])) * _log_uniform(rng, 1e-3, 10 if table["peclet"] < 1e4 else 1)
    return table | {"flow": table["flow"] | {"strain": strain}}


def _patch(rng: Generator) -> Table:
    shape = str(rng.choice(["ball", "ball", "gaussian", "gaussian", "depleted", "ring", "polygon"]))
    distance = _log_uniform(rng, 1.2, 7) if rng.random() < 0.8 else _log_uniform(rng, 7, 40)
    radius = _log_uniform(rng, 0.1, 2) if rng.random() < 0.8 else _log_uniform(rng, 0.02, 1000)
    theta, phi = np.arccos(rng.uniform(-1, 1)) * rng.choice([0, 0.3, 1, 1]), rng.uniform(0, 2 * np.pi)
    rho, z = distance * np.sin(theta), distance * np.cos(theta)
    patch = {"shape": shape, "amplitude": _log_uniform(rng, 0.3, 5)}
    if shape == "polygon":
        turns = rng.uniform(0, 2 * np.pi) + np.array([0, 2, 4])
        corners = np.column_stack([rho + radius * (1 + np.cos(turns)), z + radius * np.sin(turns)])
        return patch | {"vertices": corners.round(3).tolist(), "azimuth": [0, int(rng.integers(30, 361))]}
    return patch | {
        "center": np.round([rho * np.cos(phi), rho * np.sin(phi), z], 3).tolist(),
        "radius": radius,
    }


def _transient(rng: Generator, flow: Table) -> Table:
    initial = rng.choice(["uniform", "gradient", "patch", "both"], p=[0.13, 0.3, 0.4, 0.17])
    has_patches = initial in ("patch", "both")
    first = _log_uniform(rng, 0.1, 10) if has_patches else _log_uniform(rng, 1e-3, 100)
    last = min(first * _log_uniform(rng, 2, 100 if has_patches else 1e5), 1e4)
    count = int(rng.choice([1, 2, 5, 8, 12, 30]))
    times = sorted({float(f"{time:.4g}") for time in np.geomspace(last, first, count)})
    table: Table = {"peclet": _log_uniform(rng, 0.1, 1e5), "time": {"at": times}}
    table["background"] = {"level": 0.0 if initial == "patch" else _log_uniform(rng, 0.1, 1)}
    if initial in ("gradient", "both"):
        table["background"] |= {
            "gradient": _log_uniform(rng, 0.01, 0.2),
            "tilt": int(rng.choice([0, 0, 60, 180])),
        }
    if has_patches:
        table["patch"] = [_patch(rng) for _ in range(rng.choice([1, 1, 1, 2]))]
    if flow["kind"] == "sessile" and rng.random() < 0.15:
        switch = round(last * rng.uniform(0.1, 0.7), 4)
        table["flow"] = {"schedule": [{"until": switch} | _stroke(rng), _stroke(rng)]}
    return table


def _surface(rng: Generator, exchanges: bool) -> Table:
    """`exchanges`: whether it may release, or have a value."""
    surface: Table = {"damkohler": _log_uniform(rng, 0.1, 100)} if rng.random() < 0.15 else {}
    if rng.random() < 0.08:
        surface["cap"] = int(rng.integers(10, 171))
    elif rng.random() < 0.04:
        first = int(rng.integers(5, 160))
        surface["ring"] = [first, int(rng.integers(first + 10, 181))]
    if not exchanges:
        return surface
    law = rng.choice(["absorbing", "value", "release", "release and uptake"], p=[0.3, 0.2, 0.3, 0.2])
    if law in ("value", "release"):
        surface.pop("damkohler", None)
    if law == "release and uptake":
        surface["damkohler"] = _log_uniform(rng, 1e-3, 1e3)
    if law != "absorbing":
        surface["value" if law == "value" else "release"] = _log_uniform(rng, 0.05, 20)
    return surface


def _saturating(rng: Generator, surface: Table) -> Table:
    """Mostly where the law matters: the most that the cell can take is about what the fluid can bring."""
    saturation = _log_uniform(rng, 1e-3, 1e3 if rng.random() < 0.3 else 3)
    matters = rng.random() < 0.6
    damkohler = _log_uniform(rng, 0.1, 10) / saturation if matters else _log_uniform(rng, 0.1, 1e4)
    return surface | {"saturation": saturation, "damkohler": damkohler}


def _with_decay_and_sources(rng: Generator, table: Table) -> Table:
    is_steady = "time" not in table
    added: Table = {}
    if rng.random() < 0.5:
        duration = 10 if is_steady else table["time"]["at"][-1]
        added["reaction"] = {"decay": _log_uniform(rng, 0.01 / duration, 100 / duration)}
    if rng.random() < 0.4:
        added["source"] = [_patch(rng) for _ in range(rng.choice([1, 1, 1, 2]))]
    if is_steady and rng.random() < 0.6:
        added["background"] = {"level": 0.0}
    return table | added


def _output(rng: Generator, table: Table, exchanges: bool) -> Table:
    is_steady = "time" not in table
    output: Table = {}
    if rng.random() < 0.06 and (is_steady or table["peclet"] < _MOST_PECLET_OF_PROBES):
        output["probes"] = (rng.normal(size=(int(rng.integers(1, 4)), 3)) * 2).round(2).tolist()
    if rng.random() < 0.05:
        output["enhancement"] = True
    if is_steady and exchanges and rng.random() < 0.3:
        output["plume"] = [_log_uniform(rng, 1e-3, 0.3) for _ in range(rng.choice([1, 2]))]
    return output


def _table(rng: Generator) -> Table:
    flow, steady = _flow(rng), rng.random() < 0.3
    table: Table = {"flow": flow} | _geometry(rng, flow["kind"])
    round_and_free = "cell" not in table and "wall" not in table.get("domain", {})
    has_prey = rng.random() < _PREY_SHARE
    if steady:
        table["peclet"] = _log_uniform(rng, 0.01, 1e6 if round_and_free or has_prey else 1e5)
    else:
        table |= _transient(rng, flow)
    table = _with_strain(rng, table)
    exchanges = rng.random() < _EXCHANGING_SHARE
    table["surface"] = {"prey_radius": _log_uniform(rng, 1e-3, 1)} if has_prey else _surface(rng, exchanges)
    if not has_prey and "value" not in table["surface"] and rng.random() < _SATURATING_SHARE:
        table["surface"] = _saturating(rng, table["surface"])
    if exchanges:
        table = _with_decay_and_sources(rng, table)
    table["output"] = _output(rng, table, exchanges)
    tightest = 8 if steady and round_and_free else 6
    digits = 4 if rng.random() < 0.5 else int(rng.integers(2, tightest + 1))
    return table | {"solver": {"tolerance": 10.0**-digits}}


def draw(seed: int, number: int) -> Case:
    """The survey's case of this number. It does not depend on how many others are drawn."""
    rng = np.random.default_rng([seed, number])
    while True:
        # A patch or a probe may lie outside the fluid, a prey be too large, or a plume have no meaning.
        with suppress(InputError):
            return _within_promise(Case.from_dict(_table(rng)))


def _within_promise(case: Case) -> Case:
    if not case.surface._saturates:
        return case
    tightest = 1e-6 if case.axisymmetric else 1e-4
    return case.with_settings({"solver.tolerance": max(case.tolerance, tightest)})
