import csv
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from PIL import Image

from femcilia.errors import InputError
from femcilia.export.outputs import redraw, write_outputs
from femcilia.model.patches.function import FunctionPatch
from femcilia.result import Result
from femcilia.result.field import azimuthal_mean
from femcilia.studies.saving import save_study
from tests.result.closed_forms import contents, tilted, transient

SAVED = {"result.json", "result.npz", "case.toml"}


def columns(path):
    with path.open() as file:
        header, *rows = csv.reader(file)
    return dict(zip(header, np.array(rows, float).T, strict=True))


@pytest.mark.slow
def test_a_run_writes_tables_and_a_film_and_the_next_leaves_nothing_stale(tmp_path):
    physical = {"radius": "10 um", "speed": "100 um/s", "diffusivity": "1e-9 m^2/s", "concentration": "1 uM"}
    result = transient((0, 1), physical=physical, output={"probes": [[0, 0, 2]]})
    files = write_outputs(result, tmp_path, animate=True)
    assert {path.relative_to(tmp_path).as_posix() for path in files} == set(contents(tmp_path))
    uptake, flux = columns(tmp_path / "uptake.csv"), columns(tmp_path / "flux.csv")
    assert list(uptake) == ["t", "J", "Q", "probe_1", *result.physical]
    assert uptake["J"].tolist() == result.J.tolist()
    assert_allclose(flux["flux"], 1 + 1 / np.sqrt(np.pi * flux["t"]), atol=1e-6)
    with Image.open(tmp_path / "field.gif") as film:
        assert film.n_frames == 2

    write_outputs(replace(tilted(), fields={}), tmp_path)
    assert set(contents(tmp_path)) == SAVED | {"uptake.csv"}
    with pytest.raises(InputError, match="nothing to draw"):
        redraw(tmp_path)


@pytest.mark.slow
def test_a_3d_field_gets_a_volume_and_a_map_and_a_mere_mean_does_not(tmp_path):
    result = tilted()
    write_outputs(result, tmp_path)
    assert {"field-3d.pvd", "flux-map.png"} <= set(contents(tmp_path))
    write_outputs(replace(result, fields={np.inf: azimuthal_mean(result.field())}), tmp_path)
    assert not {"field-3d.pvd", "flux-map.png"} & set(contents(tmp_path))
    assert b'Name="c_mean"' in contents(tmp_path)["field/0000.vtu"]


def test_redrawn_figures_join_the_result_and_go_with_it(tmp_path):
    transient(()).save(tmp_path)
    assert redraw(tmp_path, format="pdf") == [tmp_path / "uptake.pdf"]
    assert contents(tmp_path)["uptake.pdf"].startswith(b"%PDF")
    tilted().save(tmp_path)
    assert set(contents(tmp_path)) == SAVED


@pytest.mark.parametrize("wrong", [{"format": "bmp"}, {"plane": "up"}, {"animate": True}, {"radius": 0}])
def test_a_wrong_request_leaves_the_folder_as_it_was(tmp_path, wrong):
    tilted().save(tmp_path)
    before = contents(tmp_path)
    with pytest.raises(InputError):
        write_outputs(transient(()), tmp_path, **wrong)
    assert contents(tmp_path) == before


def test_a_case_with_python_functions_is_drawn_again_without_them(tmp_path, caplog):
    patch = FunctionPatch(lambda x, y, z: x, center=(0, 3, 0), radius=1)
    flow = {"stream_function": lambda r, theta: (1 / r - r) * np.sin(theta) ** 2}
    transient((0, 1), patches=[patch], flow=flow).save(tmp_path)
    assert list(Result.load(tmp_path).fields) == [1]
    assert tmp_path / "field.png" in redraw(tmp_path)
    assert "no streamlines" in caplog.text
    assert "<table>" in Result.load(tmp_path)._repr_html_()


def test_a_run_redraws_what_plot_added_with_its_options(tmp_path, monkeypatch):
    def describe(result, view):
        yield "field", f"{result.case.name} {view.high[0]:g}"

    monkeypatch.setattr("femcilia.export.outputs.result_figures", describe)
    monkeypatch.setattr("femcilia.export.outputs.save_figure", lambda text, path: path.write_text(text))
    write_outputs(transient((), name="old"), tmp_path, format="svg")
    redraw(tmp_path, format="pdf", radius=12)
    for name in ("new", "newer"):
        write_outputs(transient((), name=name), tmp_path, radius=3)
        figures = {path.suffix: path.read_text() for path in tmp_path.glob("field.*")}
        assert figures == {".png": f"{name} 3", ".pdf": f"{name} 12"}
    (tmp_path / "field.pdf").unlink()
    write_outputs(transient(()), tmp_path)
    assert not (tmp_path / "field.pdf").exists()


def test_a_film_that_cannot_be_redrawn_is_removed_with_a_notice(tmp_path, monkeypatch, caplog):
    monkeypatch.setattr("femcilia.export.outputs.result_figures", lambda *_: ())
    transient((0, 1)).save(tmp_path)
    redraw(tmp_path, animate=True)
    write_outputs(transient(()), tmp_path)
    assert "field.gif is removed" in caplog.text and "field.gif" not in contents(tmp_path)


def test_files_of_another_case_are_kept_and_named_as_stale(tmp_path, caplog):
    case = transient().case
    save_study(tmp_path, "compare", case, {"J": [1]}, Figure(), "png")
    save_study(tmp_path, "optimize", case.replace(flow={"mode": 2}), {"J": [1]}, Figure(), "png")
    transient((1,), name="other", solver={"tolerance": 1e-2}).save(tmp_path)
    assert not caplog.messages
    transient(peclet=5).save(tmp_path)
    compare, optimize = caplog.messages
    assert "stale" in compare and "compare.csv, compare.png" in compare and "differs in peclet" in compare
    assert "optimize.png" in optimize and "compare.png" in contents(tmp_path)
