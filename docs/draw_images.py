"""Draws the manual's pictures: `python docs/draw_images.py [NAME]…`, by default all of them."""

import io
import sys
import tempfile
from pathlib import Path

import meshio
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from PIL import Image
from scipy.spatial import ConvexHull

import femcilia
from femcilia import Case, Field, plots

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
        gallery = _gallery(Path(folder))
    for ax, (title, patch, plane) in zip(figure.subplots(2, 4).flat, gallery, strict=True):
        case = Case(
            peclet=1,
            flow=femcilia.Flow(kind="none"),
            background=femcilia.Background(level=int(isinstance(patch, femcilia.Depleted))),
            patches=[patch],
            time=femcilia.Time(at=[1], snapshots=[0]),
        )
        field = femcilia.solve(case, tolerance=0.1).field(0)
        _bare_picture(field, ax, title, plane)
    return figure


def _gallery(folder: Path) -> list[tuple[str, object, str]]:
    corners = np.array([[0.5, 0, 1.5], [3.5, 0, 1], [2, 1, 3.5], [2, -1, 3.5], [0, 0, 3]])
    meshio.write_points_cells(folder / "grain.stl", corners, {"triangle": ConvexHull(corners).simplices})
    x, y, z = np.linspace(-3, 3, 7), np.array([-1.0, 1.0]), np.linspace(1.5, 3.5, 3)
    np.savez(folder / "grid.npz", x=x, y=y, z=z, c=np.random.default_rng(0).random((7, 2, 3)))
    stripes = femcilia.FunctionPatch(lambda x, y, z: np.sin(2 * (x + z)) ** 2, (1.5, 0, 2), 1.5)
    return [
        ("ball", femcilia.Ball(center=(1.5, 0, 2.5), radius=1), "xz"),
        ("gaussian", femcilia.Gaussian(center=(1.5, 0, 2.5), radius=0.7), "xz"),
        ("depleted", femcilia.Depleted(center=(0, 0, 2.5), radius=0.7), "xz"),
        ("polygon", femcilia.Polygon(vertices=[(1, 2), (3, 2), (1, 3.5)]), "xz"),
        ("ring with azimuth, from +z", femcilia.Ring(center=(2.5, 0, 0), radius=0.6, azimuth=(0, 240)), "xy"),
        ("solid", femcilia.Solid(file=folder / "grain.stl"), "xz"),
        ("data", femcilia.Data(file=folder / "grid.npz"), "xz"),
        ("Python function", stripes, "xz"),
    ]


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


def compare() -> Figure:
    """The example `gradient` by both methods."""
    comparison = femcilia.compare(Case.from_example("gradient"))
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
        for draw in (demo, shapes, field_3d, cells, compare, convergence)
    }
    for name in sys.argv[1:] or pictures:
        _save(pictures[name](), IMAGES / f"{name}.png")
