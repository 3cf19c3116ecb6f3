"""Figures of cells that release, and of sources."""

import csv
from dataclasses import replace

import meshio
import numpy as np
import pytest
from matplotlib.colors import LogNorm
from matplotlib.legend import Legend
from numpy.testing import assert_allclose

from femcilia import Case, Field, FunctionPatch, Gaussian, plots, solve
from femcilia.export.outputs import redraw, write_outputs
from femcilia.plots.canvas import new_figure
from femcilia.plots.figures import mesh_figure, result_figures
from femcilia.plots.labels import case_title, key_labels
from femcilia.plots.overlay import overlay_figure
from femcilia.plots.plume import whole_plume
from femcilia.plots.view import View
from tests.result.closed_forms import transient
from tests.result.leaking import GRID, PHYSICAL, leaking


@pytest.fixture
def ax():
    return new_figure()[1][0]


def figure_of(result, name):
    figures = result_figures(result, View.of(result.case))
    return next(figure for each, figure in figures if each == name)


def contours(ax, gid):
    found = [each for each in ax.collections if each.get_gid() == gid]
    return [np.vstack([path.vertices for path in each.get_paths()]) for each in found]


def explained(ax):
    return [text.get_text() for each in ax.artists if isinstance(each, Legend) for text in each.get_texts()]


def marked_angles(ax, gid):
    (line,) = (each for each in ax.lines if each.get_gid() == gid)
    x, z = line.get_data()
    theta = np.degrees(np.arctan2(np.abs(x), z))
    return np.nanmin(theta), np.nanmax(theta)


def test_a_release_is_drawn_from_its_level_on_a_logarithmic_scale(ax):
    (image,) = plots.plot_field(leaking(level=5).field(), ax, radius=4).images
    pixels = image.get_array()
    assert isinstance(image.norm, LogNorm)
    assert pixels[0, 0] == pytest.approx(2 / np.hypot(4, 4), rel=0.01)
    assert explained(ax) == []


@pytest.mark.parametrize("scale", [{"limits": (0, 7)}, {"vmin": 0, "vmax": 7}])
def test_a_given_scale_is_one_of_c_itself(ax, scale):
    (image,) = plots.plot_field(leaking(level=5).field(), ax, **scale).images
    assert image.norm(3.5) == 0.5
    assert image.get_array().max() == pytest.approx(7)


@pytest.mark.parametrize(
    ("keys", "is_logarithmic"),
    [
        ({"surface": {"value": 2}}, True),
        ({"surface": {"value": 0.5}}, False),
        ({"reaction": {"decay": 1}}, False),
        ({"surface": {"release": 1}, "background": {"gradient": 0.1}}, False),
    ],
)
def test_only_solute_that_is_added_to_a_level_gets_that_scale(ax, keys, is_logarithmic):
    (image,) = plots.plot_field(transient((1,), **keys).field(), ax).images
    assert isinstance(image.norm, LogNorm) == is_logarithmic


def test_fluid_below_the_level_is_told_from_fluid_above_it():
    whole, part = new_figure(2)[1]
    sink = leaking(release=-0.5, level=1)
    plots.plot_field(sink.field(), whole)
    assert explained(whole) == ["all below the level"]
    dipole = Field.from_function(sink.case, np.inf, GRID, 8, lambda r, theta: 1 + np.cos(theta) / r**2)
    plots.plot_field(dipole, part)
    (dots,) = contours(part, "depletion")
    assert dots[:, 1].max() < 0 and explained(part) == ["below the level"]


def test_the_figure_has_each_threshold_to_its_end_with_its_value(caplog):
    near, far = figure_of(leaking(plume=[0.8, 0.05, 9], physical=PHYSICAL), "field").axes
    radii = [np.hypot(*points.T) for points in contours(far, "threshold")]
    assert radii == [pytest.approx(40, rel=0.01), pytest.approx(2.5, rel=0.01)]
    assert [text.get_text() for text in far.texts] == ["50 nM", "800 nM"]
    assert [text.get_text() for text in near.texts] == ["800 nM"]
    assert min(np.abs([*far.get_xlim(), *far.get_ylim()])) > 40
    assert near.images[0].get_clim() == far.images[0].get_clim()
    assert not caplog.text


@pytest.mark.parametrize(("reach", "has_notice"), [(40.5, False), (20, True)])
def test_only_a_plume_that_passes_the_reach_is_drawn_beyond_it_and_with_a_notice(reach, has_notice, caplog):
    _, far = figure_of(leaking(plume=[0.05], reach=reach), "field").axes
    assert far.get_ylim()[0] < -40
    assert ("accurate only within" in caplog.text) == has_notice


def test_a_slender_plume_gets_unequal_scales_and_a_small_one_no_second_panel():
    small = leaking(plume=[0.8])
    close_up = View.of(small.case)
    assert whole_plume(small, close_up) is None
    wake = {"threshold": 0.8, "volume": 1e3, "z_min": -90.0, "z_max": 1.5, "rho_max": 2.0}
    view = whole_plume(replace(small, plume=(wake,)), close_up)
    assert not view.equal_scales
    assert view.low[1] < -90 and 2 < view.high[0] < 10


def test_a_ring_and_the_band_of_the_moment_are_marked_and_explained():
    schedule = [{"until": 1, "mode": 1}, {"band": [100, 150]}]
    result = transient((1, 4), surface={"ring": [40, 75]}, flow={"schedule": schedule})
    before, after = figure_of(result, "field").axes
    assert marked_angles(after, "active surface") == pytest.approx((40, 75), abs=0.6)
    assert marked_angles(after, "cilia") == pytest.approx((100, 150), abs=0.6)
    assert (explained(before), explained(after)) == (["active surface"], ["active surface", "cilia"])


def test_a_source_off_the_axis_is_in_the_picture_with_its_outline_and_is_named_on_the_mesh(ax):
    source = Gaussian(center=(0, 3, 2), radius=0.8, amplitude=-4)
    result = transient((0,), sources=[source])
    plots.plot_field(result.field(), ax)
    ((y, z),) = (points.T for points in contours(ax, "source"))
    assert_allclose(source.values(0, y, z), -2, rtol=0.01)
    assert explained(ax) == ["source"]
    near, _ = mesh_figure(GRID, result.case, None).axes
    assert [text.get_text() for text in near.texts] == ["source 1"]


def test_a_saved_source_that_has_lost_its_function_is_still_drawn(tmp_path):
    source = FunctionPatch(function=lambda x, y, z: 1 + 0 * x, center=(0, 0, 3), radius=1)
    leaking(sources=[source]).save(tmp_path)
    assert tmp_path / "field.png" in redraw(tmp_path)


def test_the_flux_of_a_release_is_drawn_as_one_beside_c_on_the_cell(ax):
    flux, on_cell = figure_of(leaking(level=1), "flux").axes
    assert_allclose(flux.lines[0].get_ydata(), 2)
    assert_allclose(on_cell.lines[0].get_ydata(), 3)
    (image,) = plots.plot_flux_map(leaking().field(), ax).images
    assert_allclose(image.get_array(), 2)
    assert "release" in flux.get_ylabel() and "release" in image.colorbar.ax.get_ylabel()


def test_a_release_in_time_is_drawn_as_one_and_an_uptake_beside_it_has_the_other_sign(ax):
    absorbing = transient(())
    held = transient((), surface={"value": 1}, background={"level": 0})
    plots.plot_uptake(replace(held, J=-absorbing.J, Q=-absorbing.Q), ax)
    plots.plot_uptake(absorbing, ax)
    assert ax.get_ylabel() == "release $-J$"
    assert_allclose([line.get_ydata() for line in ax.lines], [absorbing.J, -absorbing.J])


def test_with_a_given_flux_the_curves_are_those_that_vary():
    curves = {"surface_concentration": np.array([0.4, 0.6, 0.7]), "enhancement": np.array([np.nan, 1, 2])}
    result = replace(transient((), surface={"release": 1}), J=-np.ones(3), **curves)
    drawn = [ax.lines[0].get_ydata() for ax in figure_of(result, "uptake").axes]
    assert_allclose(drawn, list(curves.values()))
    (steady,) = overlay_figure([leaking(2), leaking(3)], ["a", "b"]).axes
    assert steady.lines[0].get_ydata().tolist() == [2, 3] and "Sherwood" not in steady.get_ylabel()


def test_titles_and_axes_name_the_new_keys():
    surface = {"release": "5 fmol/h", "ring": [40, 75]}
    case = Case(physical=PHYSICAL, flow={"mode": 1}, surface=surface, reaction={"decay": 0.5})
    assert case_title(case) == "mode 1, ring 40–75°, release = 5 fmol/h, decay = 0.5, Pe = 1"
    assert key_labels("source.0.amplitude")[1] == "source 1 amplitude"
    assert key_labels("patches.1.radius")[1] == "patch 2 radius"


@pytest.mark.slow
def test_a_solved_plume_is_written_to_its_end_and_redrawn_the_same(tmp_path, caplog):
    result = solve(Case.from_example("marine-snow"), tolerance=1e-3)
    write_outputs(result, tmp_path / "run")
    redraw(tmp_path / "run", tmp_path / "again")
    for name in ("field.png", "flux.png"):
        assert (tmp_path / "run" / name).read_bytes() == (tmp_path / "again" / name).read_bytes()
    with (tmp_path / "run/plume.csv").open() as file:
        _, faint = csv.DictReader(file)
    assert float(faint["z_min_m"]) == pytest.approx(0.5e-3 * result.plume[1]["z_min"])
    grid = meshio.read(tmp_path / "run/field/0000.vtu")
    z = grid.points[:, 2]
    assert z[grid.point_data["c"] > 0.1].min() == pytest.approx(float(faint["z_min"]), rel=0.1)
    assert z.min() < float(faint["z_min"])
    assert not caplog.text
