"""Draws the manual's pictures: `python docs/draw_images.py [NAME]…`, by default all of them."""

import io
import sys
import tempfile
from pathlib import Path
from typing import Any

import meshio
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray
from PIL import Image
from scipy.optimize import brentq
from scipy.spatial import ConvexHull

import femcilia
from femcilia import Case, Field, plots
from femcilia.plots.canvas import COLOURS, mode_colour
from femcilia.plots.capture import plot_placement, plot_winners
from femcilia.plots.figures import result_figures
from femcilia.plots.strokes import plot_curves
from femcilia.plots.trace import draw_trace
from femcilia.plots.view import View

IMAGES = Path(__file__).parent / "images"
_DOTS_PER_INCH = 110  # a figure of 13 inches then fills a wide screen
_PICTURE_TOLERANCE = 1e-3  # finer than a colour map can show
_BARE = {"xlabel": "", "ylabel": "", "xticks": [], "yticks": []}


def demo() -> Figure:
    """The example `off-axis`: three snapshots, and the uptake."""
    times = [0, 2, 6]
    result = femcilia.solve(Case.from_example("off-axis", {"time.snapshots": times}))
    figure = Figure(figsize=(13, 3.15), layout="constrained")
    *panels, curve = figure.subplots(1, 4, width_ratios=[1, 1, 1, 1.15])
    for ax, time in zip(panels, times, strict=True):
        plots.plot_field(result.field(time), ax, radius=4)
        ax.set(xticks=[-3, 0, 3], yticks=[-3, 0, 3])
    for ax in panels[1:]:
        ax.set(ylabel="", yticklabels=[])
    for ax in panels[:-1]:
        ax.child_axes[0].set_ylabel("")  # one label serves the three colour bars
    plots.plot_uptake(result, curve).set(title="what the cell takes up", xlim=(0, 30), box_aspect=0.87)
    t, uptake = curve.lines[0].get_data()
    curve.fill_between(t, uptake, color=curve.lines[0].get_color(), alpha=0.12, linewidth=0)
    curve.plot(times, np.interp(times, t, uptake), "o", color="#D55E00", clip_on=False, zorder=3)
    curve.set_ylim(bottom=0)
    return figure


def shapes() -> Figure:
    """Each shape of patch at t = 0."""
    figure = Figure(figsize=(10, 5.4), layout="constrained")
    with tempfile.TemporaryDirectory() as folder:
        for ax, patch in zip(figure.subplots(2, 4).flat, _gallery(Path(folder)), strict=True):
            shape = patch["shape"]
            settings = {"patch.0": patch, "background.level": int(shape == "depleted"), "time.snapshots": [0]}
            case = Case.from_example("off-axis", {**settings, "flow.kind": "none", "time.at": [1]})
            title, plane = ("ring with azimuth, from +z", "xy") if shape == "ring" else (shape, "xz")
            _bare_picture(femcilia.solve(case, tolerance=0.1).field(0), ax, title, plane)
    return figure


def _gallery(folder: Path) -> list[dict[str, Any]]:
    corners = np.array([[0.5, 0, 1.5], [3.5, 0, 1], [2, 1, 3.5], [2, -1, 3.5], [0, 0, 3]])
    meshio.write_points_cells(folder / "grain.stl", corners, {"triangle": ConvexHull(corners).simplices})
    x, y, z = np.linspace(-3, 3, 7), np.array([-1.0, 1.0]), np.linspace(1.5, 3.5, 3)
    np.savez(folder / "grid.npz", x=x, y=y, z=z, c=np.random.default_rng(0).random((7, 2, 3)))
    return [
        {"shape": "ball", "center": (1.5, 0, 2.5), "radius": 1},
        {"shape": "gaussian", "center": (1.5, 0, 2.5), "radius": 0.7},
        {"shape": "depleted", "center": (0, 0, 2.5), "radius": 0.7},
        {"shape": "polygon", "vertices": [(1, 2), (3, 2), (1, 3.5)]},
        {"shape": "ring", "center": (2.5, 0, 0), "radius": 0.6, "azimuth": (0, 240)},
        {"shape": "solid", "file": folder / "grain.stl"},
        {"shape": "data", "file": folder / "grid.npz"},
        {"shape": "function", "function": _stripes, "center": (1.5, 0, 2), "radius": 1.5},
    ]


def _stripes(x: NDArray, y: NDArray, z: NDArray) -> NDArray:
    return np.sin(2 * (x + z)) ** 2


def field_3d() -> Figure:
    """One off-axis field: through the axis, across it, and on the cell."""
    case = Case.from_example("off-axis", {"time.end": 3, "time.snapshots": [3]})
    field = femcilia.solve(case, tolerance=_PICTURE_TOLERANCE).field(3)
    figure = Figure(figsize=(12, 3.1), layout="constrained")
    side, top, surface = figure.subplots(1, 3, width_ratios=[1, 1, 1.6])
    plots.plot_field(field, side, plane="xz", radius=3.5).set_title('plane="xz"')
    plots.plot_field(field, top, plane="z=0.5", radius=3.5, streamlines=False).set_title('plane="z=0.5"')
    plots.plot_flux_map(field, surface).set_title("plot_flux_map")
    return figure


def cells() -> Figure:
    """The steady field round each kind of cell."""
    kinds: dict[str, dict[str, object]] = {
        "sessile": {},
        "swimming": {"flow.kind": "swimming"},
        "sinking": {"flow.kind": "sinking"},
        "band = [30, 90]": {"flow.band": [30, 90]},
        "cap = 30": {"surface.cap": 30},
    }
    figure = Figure(figsize=(9.6, 2.45), layout="constrained")
    for ax, (name, settings) in zip(figure.subplots(1, len(kinds)), kinds.items(), strict=True):
        result = femcilia.solve(Case.from_example("steady", settings), tolerance=_PICTURE_TOLERANCE)
        _bare_picture(result.field(), ax, f"{name}\n$J$ = {result.J[0]:.2f}", "xz")
    return figure


def real_cells() -> Figure:
    """The three examples that go beyond the free sphere."""
    figure = Figure(figsize=(10, 3.4), layout="constrained")
    panels = figure.subplots(1, 3)
    for ax, (name, time) in zip(
        panels, {"paramecium": None, "vorticella": 2, "stentor": None}.items(), strict=True
    ):
        result = femcilia.solve(Case.from_example(name), tolerance=_PICTURE_TOLERANCE)
        plots.plot_field(result.field(time), ax, radius=5, colorbar=False)
        ax.set(title=name, **_BARE)
    return figure


def aspect_and_height() -> Figure:
    """The steady uptake of mode 1 at unit power, over that of the sphere without a wall."""
    figure = Figure(figsize=(9, 3.4), layout="constrained")
    shape, height = figure.subplots(1, 2)
    aspects, walls = np.geomspace(0.2, 5, 13), 1 + np.geomspace(0.1, 30, 11)
    for peclet, colour in zip((1, 10, 100), COLOURS, strict=False):
        for ax, key, values, kind, line in [
            (shape, "cell.aspect", aspects, "sessile", "-"),
            (shape, "cell.aspect", aspects, "swimming", "--"),
            (height, "domain.wall", walls, "sessile", "-"),
        ]:
            case = Case.from_example("steady", {"peclet": peclet, "flow.kind": kind})
            free, *uptakes = (
                femcilia.solve(case.with_settings(settings), fields=False).J[0]
                for settings in [{}, *({key: value} for value in values)]
            )
            label = f"Pe = {peclet}" + (", swimming" if kind == "swimming" else "")
            ax.semilogx(values, np.divide(uptakes, free), line, color=colour, label=label)
    shape.set(xlabel="aspect (length / width)", ylabel="$J$ / $J$ of the sphere")
    height.set(xlabel="height of the centre above the wall / $a$", ylabel="$J$ / $J$ without a wall")
    for ax, ticks in ((shape, [0.2, 0.5, 1, 2, 5]), (height, [1, 2, 5, 10, 20])):
        ax.set_xticks(ticks, map(str, ticks))
        ax.minorticks_off()
        ax.axhline(1, color="0.7", linewidth=0.8, zorder=0)
        ax.legend(frameon=False, fontsize="small")
    return figure


def marine_snow() -> Figure:
    """The example `marine-snow`: a close-up, and the whole plume."""
    result = femcilia.solve(Case.from_example("marine-snow"), tolerance=_PICTURE_TOLERANCE)
    return dict(result_figures(result, View.of(result.case)))["field"]


def release() -> Figure:
    """A value with decay, a source beside an absorbing cell, and a ring that leaks behind a band of cilia."""
    kinds: dict[str, dict[str, object]] = {
        "a value, with decay": {"surface.value": 1, "reaction.decay": 0.5},
        "a source": {"source": [{"shape": "gaussian", "center": [1.5, 0, 2.5], "radius": 0.5}]},
        "a ring that releases": {"surface": {"release": 1, "ring": [100, 130]}, "flow.band": [20, 80]},
    }
    figure = Figure(figsize=(11, 3.1), layout="constrained")
    for ax, (name, settings) in zip(figure.subplots(1, len(kinds)), kinds.items(), strict=True):
        case = Case.from_example("steady", {"background.level": 0, **settings})
        plots.plot_field(femcilia.solve(case).field(), ax, radius=4).set_title(name)
    return figure


def saturation() -> Figure:
    """Uptake against the level, the half-saturation that it shows, and what is left of a rich patch."""
    figure = Figure(figsize=(11.5, 3.3), layout="constrained")
    kinetics, apparent, kept = figure.subplots(1, 3)

    levels = np.geomspace(0.1, 100, 19)
    kinetics.semilogx(levels, levels / (1 + levels), "--", color="0.5", label="the transporters")
    for peclet, colour in zip((1000, 10, 0.01), COLOURS, strict=False):
        shares = [_share_of_most(level, peclet, damkohler=20) for level in levels]
        kinetics.semilogx(levels, shares, color=colour, label=f"Pe = {peclet:g}")
    kinetics.set(xlabel="level / $K$", ylabel="$J$ / maximum uptake", title="steady uptake at Da = 20")

    peclets = np.geomspace(0.1, 1e4, 11)
    for damkohler, colour in zip((100, 20, 2), COLOURS, strict=False):
        halves = [_half_saturation(peclet, damkohler) for peclet in peclets]
        apparent.loglog(peclets, halves, color=colour, label=f"Da = {damkohler}")
    apparent.set(xlabel="Pe", ylabel="measured $K$ / true $K$", title="the level that gives half the maximum")

    peaks = np.geomspace(1, 1000, 10)
    for speed, colour in zip((2000, 200, 20), COLOURS, strict=False):
        case = Case.from_example("saturating", {"physical.speed": f"{speed} um/s", "time": {"at": ["5 s"]}})
        shares = [_share_kept(case, peak) for peak in peaks]
        kept.semilogx(peaks, shares, color=colour, label=f"Pe = {case.peclet:g}")
    kept.set(xlabel="peak of the patch / $K$", ylabel="$Q$ / $Q$ without saturation", ylim=(0, 1.02))
    kept.set_title("the example's patch, after 5 s")
    for ax in (kinetics, apparent, kept):
        ax.legend(frameon=False, fontsize="small")
    return figure


def _share_of_most(level: float, peclet: float, damkohler: float) -> float:
    surface = {"damkohler": damkohler, "saturation": 1}
    case = Case(peclet=peclet, flow={"mode": 1}, surface=surface, background={"level": level})
    return femcilia.solve(case, fields=False).J[0] / damkohler


def _half_saturation(peclet: float, damkohler: float) -> float:
    return brentq(lambda level: _share_of_most(level, peclet, damkohler) - 0.5, 1, 1 + damkohler, rtol=1e-3)


def _dilute_damkohler(case: Case) -> float:
    """Of a whole sphere."""
    return case.surface.max_uptake / case.surface.saturation


def _share_kept(case: Case, peak: float) -> float:
    rich = case.with_settings({"patch.0.amplitude": peak * case.surface.saturation})
    linear = rich.with_settings({"surface": {"damkohler": _dilute_damkohler(case)}})
    saturated_Q, linear_Q = (femcilia.solve(each, tolerance=1e-2).Q[-1] for each in (rich, linear))
    return saturated_Q / linear_Q


def prey() -> Figure:
    """The example `prey`: the fields of small and of large prey, and the clearance against their radius."""
    figure = Figure(figsize=(11.5, 3.2), layout="constrained")
    *panels, curve = figure.subplots(1, 3)
    for ax, radius in zip(panels, ("0.02", "2"), strict=True):
        case = Case.from_example("prey", {"surface.prey_radius": f"{radius} um"})
        plots.plot_field(femcilia.solve(case).field(), ax, radius=4).set_title(f"$b$ = {radius} µm")
    radii = [f"{radius:.3g} um" for radius in np.geomspace(0.01, 5, 16)]
    femcilia.sweep(Case.from_example("prey"), {"surface.prey_radius": radii}).plot(curve)
    return figure


def compare() -> Figure:
    """Sherwood numbers from the code of Liu, Man, Costello and Kanso, against unbounded fluid."""
    table = {"mode": [1, 1, 1, 1, 2], "Pe": [1, 10, 100, 1000, 100], "Sh": [1.096, 2.275, 6.705, 20.8, 6.86]}
    comparison = femcilia.compare(Case(peclet=10, flow={"mode": 1}), table, tolerance=1e-2)
    figure = Figure(figsize=(8, 3), layout="constrained")
    curves, differences = figure.subplots(1, 2)
    comparison.plot(curves)
    comparison.plot_difference(differences)
    return figure


def convergence() -> Figure:
    """Three studies of the example `uniform`."""
    found = femcilia.converge(Case.from_example("uniform"), ["mesh", "order", "time"])
    figure = Figure(figsize=(10, 3.1), layout="constrained")
    for ax, name in zip(figure.subplots(1, 3), found.studies, strict=True):
        found.plot(ax, name)
    return figure


def capture() -> Figure:
    """The example `rich-patch`: the chance of capture, the patch moved about, and the best of three modes."""
    cases = {f"mode {n}": Case.from_example("rich-patch", {"flow.mode": n}) for n in (1, 2, 3)}
    maps = {name: femcilia.capture(case, tolerance=_PICTURE_TOLERANCE) for name, case in cases.items()}
    placed = {name: chances.placement() for name, chances in maps.items()}
    figure = Figure(figsize=(11, 3), layout="constrained")
    chance, moved, winners = figure.subplots(1, 3)
    grid = cases["mode 1"], placed["mode 1"].r, placed["mode 1"].theta
    plots.plot_capture(maps["mode 1"].field(10), chance)
    plot_placement(*grid, placed["mode 1"].Q, moved).set_title("the patch put here")
    yields = {name: each.Q for name, each in placed.items()}
    colours = {name: mode_colour(n) for n, name in enumerate(cases, 1)}
    plot_winners(*grid, yields, colours, winners).set_title("the best mode for it")
    return figure


def optimize() -> Figure:
    """The example `rich-patch` with one switch, beside its two modes."""
    best = femcilia.optimize(Case.from_example("rich-patch"), [1, 2], switches=1)
    figure = Figure(figsize=(8, 3), layout="constrained")
    for ax, quantity in zip(figure.subplots(1, 2), "JQ", strict=True):
        plot_curves(best._results, best._colours, ax, quantity)
    return figure


def trace() -> Figure:
    """The example `trace`: the first panel of `femcilia mesh`."""
    case = Case.from_example("trace")
    figure = Figure(figsize=(4.6, 4.4), layout="constrained")
    assert case.cell._traced
    draw_trace(figure.subplots(), case, case.cell._traced)
    return figure


def _bare_picture(field: Field, ax: Axes, title: str, plane: str) -> None:
    plots.plot_field(field, ax, plane=plane, radius=4, limits=(0, 1), colorbar=False)
    ax.set(title=title, **_BARE)


def _save(figure: Figure, path: Path) -> None:
    """Without transparency, which costs a tenth of the size. A palette would save more, but shows bands."""
    drawn = io.BytesIO()
    figure.savefig(drawn, dpi=_DOTS_PER_INCH)
    Image.open(drawn).convert("RGB").save(path, optimize=True)


if __name__ == "__main__":
    pictures = {
        draw.__name__.replace("_", "-"): draw
        for draw in (
            demo,
            shapes,
            field_3d,
            cells,
            real_cells,
            aspect_and_height,
            marine_snow,
            release,
            saturation,
            prey,
            compare,
            convergence,
            capture,
            optimize,
            trace,
        )
    }
    for name in sys.argv[1:] or pictures:
        _save(pictures[name](), IMAGES / f"{name}.png")
