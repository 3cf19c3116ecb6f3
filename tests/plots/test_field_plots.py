from dataclasses import replace
from xml.etree import ElementTree

import matplotlib
import numpy as np
import pytest
from matplotlib.patches import FancyArrowPatch, PathPatch, Polygon
from numpy.testing import assert_allclose

from femcilia import plots
from femcilia.errors import InputError
from femcilia.model import Ball, Gaussian
from femcilia.model.patches.ring import Ring
from femcilia.plots.animation import with_frames
from femcilia.plots.canvas import new_figure, save_figure
from femcilia.plots.figures import result_figures
from femcilia.plots.view import View, read_plane
from tests.result.closed_forms import GRID, TRIANGLES, tilted, tilted_exact, transient


@pytest.fixture
def ax():
    return new_figure()[1][0]


def patches_of(ax, kind):
    return [child for child in ax.get_children() if type(child) is kind]


@pytest.mark.parametrize(
    ("plane", "point", "cut"),
    [
        ("xz", lambda h, v: (h, 0, v), 1),
        ("XY", lambda h, v: (h, v, 0), 1),
        ("x = 0.6", lambda h, v: (0.6, h, v), 0.8),
        ("z=-2", lambda h, v: (h, v, -2), None),
        ("phi=60", lambda h, v: (h / 2, h * np.sqrt(0.75), v), 1),
        ("normal=0,-2,0@2", lambda h, v: (h, -2, v), None),
    ],
)
def test_the_picture_shows_the_field_in_the_named_plane(ax, plane, point, cut):
    assert plots.plot_field(tilted().field(), ax, plane=plane, radius=3) is ax
    pixels = ax.images[0].get_array()
    h, v = (-3 + 6 * (index + 0.5) / len(pixels) for index in (400, 30))
    assert pixels[30, 400] == pytest.approx(tilted_exact(*point(h, v)))
    radii = [np.hypot(*outline.xy.T) for outline in patches_of(ax, Polygon)]
    assert radii == ([pytest.approx(cut)] if cut else [])
    assert ax.get_aspect() == 1 and ax.get_xlabel() and ax.get_ylabel()


@pytest.mark.parametrize(
    "text", ["", "xx", "z=", "z=nan", "z=1,2", "normal=0,0,0", "normal=1,2", "normal=1@2,3"]
)
def test_a_wrong_plane_is_refused(text):
    with pytest.raises(InputError, match="names no plane"):
        read_plane(text)


@pytest.mark.parametrize(
    "patch",
    [
        Ball(center=(-8, 9, -20), radius=0.5),
        Gaussian(center=(0, -3, 2), radius=1),
        Ring(center=(6, 0, 1), radius=0.5, azimuth=(100, 120)),
    ],
)
def test_the_default_view_cuts_through_the_patch_and_holds_the_cell(ax, patch):
    plots.plot_field(transient((0,), patches=[patch], background={"level": 0}).field(), ax)
    pixels = ax.images[0].get_array()
    rim = np.concatenate([pixels[0], pixels[-1], pixels[:, 0], pixels[:, -1]])
    assert pixels.max() > 0.99 and rim.max() < 0.01
    assert all(low < -1 and high > 1 for low, high in (ax.get_xlim(), ax.get_ylim()))


@pytest.mark.parametrize(("time", "sense"), [(1, -1), (4, 1)])
def test_streamlines_belong_to_the_active_leg(ax, time, sense):
    result = transient((1, 4), flow={"schedule": [{"until": 1, "modes": {1: 1}}, {"modes": {1: -1}}]})
    plots.plot_field(result.field(time), ax)
    rises = [
        arrow.get_path().vertices[2, 1] - arrow.get_path().vertices[0, 1]
        for arrow in patches_of(ax, FancyArrowPatch)
    ]
    assert len(rises) > 6 and (np.sign(rises) == sense).all()
    for line in patches_of(ax, PathPatch):
        rho, z = line.get_path().vertices.T
        r = np.hypot(rho, z)
        psi = rho**2 * (1 / r - r**-3)
        assert np.ptp(psi) < 0.05 * psi.mean()


def test_uptake_curves_show_the_result_and_refuse_what_it_lacks(ax):
    result = transient(())
    plots.plot_uptake(result, ax, quantity="Q", label="a")
    plots.plot_uptake(result, ax, quantity="Q", label="b")
    assert_allclose(ax.lines[0].get_xydata().T, [result.t, result.Q])
    assert ax.lines[0].get_color() != ax.lines[1].get_color()
    with pytest.raises(InputError, match="Choose from J, Q"):
        plots.plot_uptake(result, ax, quantity="J_h")
    with pytest.raises(InputError, match="steady"):
        plots.plot_uptake(tilted(), ax)


def test_the_flux_and_its_map_both_average_to_the_uptake():
    field, (_, (curve, surface)) = tilted().field(), new_figure(2)
    theta, flux = plots.plot_flux(field, curve).lines[0].get_data()
    assert np.average(flux, weights=np.sin(np.radians(theta))) == pytest.approx(1)
    pixels = plots.plot_flux_map(field, surface).images[0].get_array()
    row, column = np.unravel_index(pixels.argmax(), pixels.shape)
    assert (2 * row + 1, 2 * column - 179) == pytest.approx((60, 0), abs=1)
    assert np.average(pixels.mean(axis=1), weights=np.sin(np.radians(np.arange(1, 180, 2)))) == pytest.approx(
        1
    )
    with pytest.raises(InputError, match="unbounded"):
        plots.plot_flux(transient().field(0), curve)


@pytest.mark.parametrize("mesh", [GRID, TRIANGLES])
def test_every_edge_of_a_mesh_is_drawn_once(ax, mesh):
    lines = plots.plot_mesh(mesh, ax, mapped=True).collections[0].get_segments()
    assert len(lines) == mesh.points.shape[1] + mesh.elements.shape[1] - 1  # Euler's formula


def test_the_cells_edge_in_a_mesh_is_drawn_round(ax):
    for line in plots.plot_mesh(GRID, ax).collections[0].get_segments():
        assert np.linalg.norm((line[1:] + line[:-1]) / 2, axis=1).min() > 0.9999


def test_a_name_stays_text_and_drawing_changes_no_setting(tmp_path):
    before, result = dict(matplotlib.rcParams), transient((), name="$x^^{$ <&> --")
    ((_, figure),) = result_figures(result, View.of(result.case))
    save_figure(figure, tmp_path / "figure.svg")
    assert dict(matplotlib.rcParams) == before
    assert ElementTree.parse(tmp_path / "figure.svg").getroot().tag.endswith("svg")


def test_frames_are_added_round_the_users_snapshots():
    snapshots = with_frames(transient((0.3, 1)).case).snapshots
    assert {0, 0.3, 1, 4} <= set(snapshots) and len(snapshots) > 20
    with pytest.raises(InputError, match="steady"):
        with_frames(tilted().case)


def test_a_flux_within_its_error_of_nothing_is_drawn_blank():
    exact = tilted().field()
    case = exact.case.replace(background={"level": 0})
    noise = replace(exact, case=case, coefficients=1e-7 * exact.coefficients, error=1e-4)
    picture, curve = new_figure(2)[1]
    (image,) = plots.plot_flux_map(noise, picture).images
    assert image.norm(image.get_array()).max() < 0.01
    assert np.ptp(plots.plot_flux(noise, curve).get_ylim()) >= 1e-4


def test_a_flux_well_above_its_error_fills_the_colour_scale(ax):
    (image,) = plots.plot_flux_map(tilted().field(), ax).images
    assert image.get_clim() == (image.get_array().min(), image.get_array().max())


def test_an_uptake_that_is_zero_but_for_rounding_is_drawn_flat(ax):
    result = transient(time={"at": [0.01, 1, 4]})
    result = replace(result, J_h=result.J, J_tilde=np.array([1e-15, 1e-12, 1e-14]))
    plots.plot_uptake(result, ax, quantity="J_tilde")
    assert ax.get_yscale() == "linear" and np.ptp(ax.get_ylim()) > 1e-3


def test_wrong_arguments_are_named(tmp_path):
    with pytest.raises(InputError, match=r"ax: .* by name"):
        plots.plot_uptake(transient(), "Q")
    with pytest.raises(InputError, match=r"End its name with \.gif"):
        plots.save_animation(transient(), tmp_path / "film.mp4")
