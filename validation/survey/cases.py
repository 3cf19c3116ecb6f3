"""Seeded random cases over the whole range in which the tolerance is promised."""

from typing import Any

import numpy as np
from numpy.random import Generator

from femcilia import Case

Table = dict[str, Any]


def _log_uniform(rng: Generator, low: float, high: float) -> float:
    return float(f"{np.exp(rng.uniform(np.log(low), np.log(high))):.3g}")


def _stroke(rng: Generator) -> Table:
    if rng.random() < 0.65:
        return {"mode": int(rng.choice([1, 1, 1, 1, 2, 2, 2, 3, 3, 4, 5, 6, 7, 8]))}
    modes = rng.choice([1, 2, 3, 4], rng.integers(2, 4), replace=False)
    return {
        "modes": {int(n): round(rng.choice([-1, 1]) * rng.uniform(0.2, 1), 2) for n in modes},
        "normalize": True,
    }


def _flow(rng: Generator) -> Table:
    kind = str(rng.choice(["sessile", "swimming", "sinking", "none"], p=[0.62, 0.22, 0.11, 0.05]))
    return {"kind": kind} | (_stroke(rng) if kind in ("sessile", "swimming") else {})


def _patch(rng: Generator) -> Table:
    shape = str(rng.choice(["ball", "ball", "gaussian", "gaussian", "depleted", "ring", "polygon"]))
    distance, radius = _log_uniform(rng, 1.2, 7), _log_uniform(rng, 0.1, 1.5)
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
    food = rng.choice(["uniform", "gradient", "patch", "both"], p=[0.13, 0.3, 0.4, 0.17])
    has_patches = food in ("patch", "both")
    first = _log_uniform(rng, 0.1, 10) if has_patches else _log_uniform(rng, 1e-3, 100)
    last = min(first * _log_uniform(rng, 2, 100 if has_patches else 1e5), 1e4)
    count = int(rng.choice([1, 2, 5, 8, 12, 30]))
    times = sorted({float(f"{time:.4g}") for time in np.geomspace(last, first, count)})
    table: Table = {"peclet": _log_uniform(rng, 0.1, 1000), "time": {"at": times}}
    table["background"] = {"level": 0.0 if food == "patch" else _log_uniform(rng, 0.1, 1)}
    if food in ("gradient", "both"):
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


def draw(seed: int, number: int) -> Case:
    """The survey's case of this number. It does not depend on how many others are drawn."""
    rng = np.random.default_rng([seed, number])
    flow, steady = _flow(rng), rng.random() < 0.3
    table: Table = {"flow": flow} | (
        {"peclet": _log_uniform(rng, 0.01, 1e6)} if steady else _transient(rng, flow)
    )
    if rng.random() < 0.15:
        table["surface"] = {"damkohler": _log_uniform(rng, 0.1, 100)}
    table["solver"] = {"tolerance": 10.0 ** -int(rng.integers(2, 9 if steady else 7))}
    return Case.from_dict(table)
