"""What a figure needs to go into a paper: shared axes, units, styles and files that journals take."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.figure import Figure
from typer.testing import CliRunner

from femcilia import Case, InputError, plots, solve
from femcilia.cli.app import app
from femcilia.plots.canvas import mode_colour, save_figure
from femcilia.plots.overlay import overlay_figure


def solved(example, **settings):
    return solve(Case.from_example(example, settings), tolerance=1e-2, fields=False)


@pytest.fixture(scope="module")
def modes():
    return [solved("gradient", flow={"mode": n}, time={"at": [1, 10]}) for n in (2, 1)]


def axes():
    return Figure().subplots()


def test_an_overlay_names_what_differs_and_each_mode_has_its_own_colour(modes):
    figure = overlay_figure(modes, ["a", "b"])
    lines = figure.axes[0].lines
    assert [line.get_label() for line in lines] == ["mode 2", "mode 1"]
    assert [to_hex(line.get_color()) for line in lines] == [to_hex(mode_colour(n)) for n in (2, 1)]
    np.testing.assert_array_equal(lines[0].get_ydata(), modes[0].J)
    assert "Pe = 10" in figure.get_suptitle() and "gradient" not in figure.get_suptitle()


def test_steady_results_give_sh_against_pe_and_do_not_mix_with_curves(modes):
    steady = [solved("steady", peclet=peclet) for peclet in (1, 100)]
    (ax,) = overlay_figure(steady, ["a", "b"]).axes
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    np.testing.assert_allclose(ax.lines[0].get_xydata(), [[1, 1.0562], [100, 6.7284]], rtol=1e-2)
    with pytest.raises(InputError, match='"a" is steady and "b" is a curve'):
        overlay_figure([steady[0], modes[0]], ["a", "b"])


def test_plot_draws_several_folders_together(modes, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for result, folder in zip(modes, "ab", strict=True):
        result.save(folder)
    assert CliRunner().invoke(app, ["plot", "a", "b", "--format", "svg"]).exit_code == 0
    assert Path("results/overlay/overlay.svg").stat().st_size
    assert CliRunner().invoke(app, ["plot", "a", "b", "--plane", "xy"]).exit_code == 2


def test_a_physical_case_is_drawn_in_its_units_and_keywords_reach_matplotlib():
    scales = {"radius": "25 um", "speed": "100 um/s", "diffusivity": "1e-9 m^2/s", "concentration": "1 uM"}
    case = Case(physical=scales, flow={"mode": 1}, time={"at": ["1 s", "2 s"]})
    result = solve(case, tolerance=1e-2, fields=True)
    curve = plots.plot_uptake(result, axes(), color="red")
    assert curve.lines[0].get_color() == "red" and "(s)" in curve.child_axes[0].get_xlabel()
    curve.figure.draw_without_rendering()
    np.testing.assert_allclose(curve.child_axes[0].get_xlim(), np.multiply(curve.get_xlim(), 0.25))
    picture = plots.plot_field(result.field(), axes(), radius=4, cmap="magma")
    assert "µm" in picture.get_xlabel() and picture.xaxis.get_major_formatter()(4, None) == "100"
    assert "magma" in [each.get_cmap().name for each in [*picture.images, *picture.collections]]


@pytest.mark.slow
def test_a_redrawn_file_is_the_same_and_pdf_text_is_not_type_3(modes, tmp_path):
    for name in ("a.svg", "b.svg", "a.pdf", "b.pdf"):
        save_figure(overlay_figure(modes, ["a", "b"]), tmp_path / name)
    a_svg, b_svg, a_pdf, b_pdf = (
        (tmp_path / f"{n}.{kind}").read_bytes() for kind in ("svg", "pdf") for n in "ab"
    )
    assert a_svg == b_svg and a_pdf == b_pdf
    assert b"/Type3" not in a_pdf and b"/FontFile2" in a_pdf


@pytest.mark.slow
def test_the_frames_of_a_film_get_no_vtu_files(tmp_path):
    settings = ["--set", "time.snapshots=[1]", "--set", "time.end=2", "--tolerance", "1e-2"]
    done = CliRunner().invoke(app, ["run", "uniform", "--animate", "-o", str(tmp_path), *settings])
    assert done.exit_code == 0 and (tmp_path / "field.gif").exists()
    assert len(list(tmp_path.rglob("*.vtu"))) == 1
