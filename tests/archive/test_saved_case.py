"""What an earlier release saved from a file that is now refused, or read otherwise.

Each test saves a good case, and then puts another file or unit in the place of the one that was solved.
"""

import hashlib
import io
import json
import pickle
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import tifffile

from femcilia import Ball, CaptureMap, Case, InputError, Result, capture, solve, sweep
from femcilia.export.outputs import redraw
from femcilia.formats.data_file import DataFile
from tests.result.closed_forms import transient

PHYSICAL = {"radius": "10 um", "speed": "1 um/s", "diffusivity": "1e-11 m^2/s", "concentration": "1 mM"}
ROWS = "\n0,20,4\n0,30,4\n10,20,4\n10,30,4"
DEGREES = np.arange(0, 181, 10)
SINE, COSINE = np.sin(np.radians(DEGREES)), np.cos(np.radians(DEGREES))


def table(header, *columns):
    return "\n".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))]).encode()


def workbook(*rows):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    book.save(stream)
    return stream.getvalue()


def optical_density():
    stream = io.BytesIO()
    tifffile.imwrite(stream, np.ones((2, 5, 6), np.uint8), imagej=True, metadata={"axes": "ZYX", "cf": 21})
    return stream.getvalue()


PLUME = {"shape": "data", "file": DataFile("plume.csv", f"rho,z,c{ROWS}".encode())}
SLIP = DataFile("slip.csv", table("theta,u", DEGREES, SINE))
OUTLINE = DataFile("cell.csv", table("rho,z", 0.8 * SINE, 1.3 * COSINE))
WITH_FILL_VALUE = f"rho,z,c{ROWS}\n20,20,1e30\n20,30,4".encode()


def backdate(index, version=2, texts=()):
    """The index as a release wrote it, with these pairs of texts replaced."""
    text = json.dumps({key: value for key, value in index.items() if key != "readers"})
    for now, then in texts:
        text = text.replace(now, then)
    return json.loads(text) | {"format_version": version}


def saved_earlier(result, folder, name=None, content=None, *, new_name=None, version=2, texts=()):
    """Load the result as if a release had solved it with this content for the file `name`."""
    result.save(folder)
    with np.load(folder / "result.npz") as archive:
        arrays = dict(archive)
    if name:
        del arrays[f"files/{name}"]
        arrays[f"files/{new_name or name}"] = np.frombuffer(content, np.uint8)
        texts = [(name, new_name or name)]
    np.savez(folder / "result.npz", **arrays)
    index = backdate(json.loads((folder / "result.json").read_text()), version, texts)
    index["archive_sha256"] = hashlib.sha256((folder / "result.npz").read_bytes()).hexdigest()
    (folder / "result.json").write_text(json.dumps(index))
    return Result.load(folder)


def assert_whole(loaded, result):
    assert loaded.to_dict() == result.to_dict()
    assert {name: list(each) for name, each in loaded.table().items()} == {
        name: list(each) for name, each in result.table().items()
    }
    assert all(loaded.field(t)(1, 2, 3) == result.field(t)(1, 2, 3) for t in result.fields if t)
    assert "<table>" in loaded._repr_html_()


@pytest.mark.parametrize(
    ("shape", "name", "content", "cause"),
    [
        ("data", "a.xlsx", workbook(["rho", "z", "c"], [0, 2, 1], [0, 3, "=1+1"]), "never been calculated"),
        ("data", "a.tif", optical_density(), "cf=21"),
        ("data", "a.txt", f"# 1:x 2:y 3:c{ROWS}".replace(",", " ").encode(), "Name the columns"),
        ("data", "a.csv", WITH_FILL_VALUE, "c is missing"),
        ("data", "a.csv", b"rho,z,c\n0,0,1\n0,0.1,1\n0.1,0,1\n0.1,0.1,1", "wholly inside"),
        ("solid", "a.obj", b"v 2 0 0\nv 3 0 0\nv 2 1 0\nf 1 2 3\n", "surface"),
    ],
    ids=["formulas", "optical density", "header", "fill value", "in the cell", "solid"],
)
def test_only_the_values_of_a_refused_patch_are_lost(tmp_path, caplog, shape, name, content, cause):
    other = {"shape": "data", "file": DataFile("other.csv", f"rho,z,c{ROWS}".replace("4", "7").encode())}
    result = transient(patches=[other, PLUME])
    saved_earlier(result, tmp_path, "plume.csv", content, new_name=name)
    index = json.loads((tmp_path / "result.json").read_text())
    index["case"]["patch"][1]["shape"] = shape
    (tmp_path / "result.json").write_text(json.dumps(index))
    loaded = Result.load(tmp_path)
    assert_whole(loaded, result)
    assert f'cannot use "{name}"' in caplog.text and cause in caplog.text
    assert loaded.case.to_dict() == index["case"] and loaded.case.files[name] == content
    assert loaded.case.patches[0].values(5, 0, 25) == 7
    for refused in (lambda: loaded.field(0), lambda: solve(loaded.case)):
        with pytest.raises(InputError, match=f'needs "{name}".*{cause}'):
            refused()


def test_such_a_result_can_be_saved_again_sent_and_mended(tmp_path):
    result = transient(patches=[PLUME | {"scale": "10 um"}], physical=PHYSICAL)
    loaded = saved_earlier(result, tmp_path, "plume.csv", WITH_FILL_VALUE)
    pickle.loads(pickle.dumps(loaded)).save(tmp_path / "again")
    assert_whole(again := Result.load(tmp_path / "again"), result)
    assert sorted(again.fields) == [1, 4]
    assert again.case.with_settings({"patch.0.file": PLUME["file"]}) == result.case


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (table("theta,u", DEGREES, np.where(DEGREES > 90, -999, SINE)), "stops at theta = 90"),
        (table("theta,u", DEGREES, 2 * SINE), "read otherwise.*power"),
        (table("theta,u", DEGREES, -SINE), "read otherwise.*attachment force"),
    ],
    ids=["refused", "stronger", "reversed"],
)
def test_a_result_keeps_the_power_and_the_force_that_were_solved(tmp_path, content, cause):
    result = transient(flow={"schedule": [{"until": 1, "mode": 2}, {"slip": SLIP}]})
    loaded = saved_earlier(result, tmp_path, "slip.csv", content)
    assert_whole(loaded, result)
    assert loaded.field(0)(0, 0, 2) == 1
    assert np.array_equal(loaded.case.velocity(0, 0, 2, t=1), result.case.velocity(0, 0, 2, t=1))
    for refused in (lambda: loaded.case.velocity(0, 0, 2, t=4), lambda: solve(loaded.case)):
        with pytest.raises(InputError, match=cause):
            refused()


@pytest.mark.parametrize("content", [b"rho,z\n0,1", table("rho,z", SINE, 2 * COSINE)], ids=["short", "other"])
@pytest.mark.parametrize("fields", [True, False])
def test_a_cell_keeps_the_outline_that_was_solved(tmp_path, content, fields):
    case = Case(peclet=1, flow={"kind": "none"}, cell={"file": OUTLINE}, patches=[PLUME], time={"at": [1]})
    result = solve(case.with_settings({"patch.0.scale": 0.1}), tolerance=1e-2, fields=fields)
    loaded = saved_earlier(result, tmp_path, "cell.csv", content)
    assert_whole(loaded, result)
    if fields:
        assert loaded.case.geometry == case.geometry
    else:
        assert [path.name for path in redraw(tmp_path)] == ["uptake.png"]
        with pytest.raises(InputError, match=r'needs "cell\.csv"'):
            solve(loaded.case)


@pytest.mark.slow
def test_a_result_is_drawn_without_its_patch_its_slip_or_its_mesh(tmp_path):
    mesh = {"file": Path(__file__).parents[2] / "meshes/patch.msh"}
    region = {"shape": "region", "name": "food"}
    result = transient(flow={"slip": SLIP}, patches=[PLUME, region], mesh=mesh)
    for name, snapshots in (("plume.csv", [1, 4]), ("slip.csv", [0, 1, 4]), ("patch.msh", [1, 4])):
        loaded = saved_earlier(result, tmp_path / name, name, b"no longer valid")
        assert_whole(loaded, result)
        assert sorted(loaded.fields) == snapshots
        assert {"uptake.png", "field.png", "flux.png"} <= {path.name for path in redraw(tmp_path / name)}


@pytest.mark.parametrize("unit", ["um", "nm"])
def test_the_first_release_applied_no_units_of_a_file(tmp_path, unit):
    result = transient(patches=[PLUME], physical=PHYSICAL)
    content = f"rho ({unit}),z ({unit}),c (uM){ROWS}".encode()
    saved_earlier(result, tmp_path, "plume.csv", content, version=1).save(tmp_path / "again")
    for folder in (tmp_path, tmp_path / "again"):
        assert Result.load(folder).field(0)(5, 0, 25) == 1 + 4


def test_a_unit_in_the_wrong_letter_case_stays_as_it_was_solved(tmp_path, caplog):
    physical = PHYSICAL | {"concentration": "1 megagram/L"}
    result = transient(name="1 Mg", physical=physical, background={"level": "1e9 mg/L"})
    loaded = saved_earlier(result, tmp_path, texts=[("megagram", "Mg")])
    assert_whole(loaded, result)
    assert (loaded.case.name, loaded.case.background.level) == ("1 Mg", 1)
    assert '"1 Mg/L" was solved as "1 megagram/L"' in caplog.text


def test_only_a_patch_that_earlier_readers_solved_is_in_doubt(tmp_path, caplog):
    result = transient(patches=[PLUME], flow={"slip": SLIP})
    result.save(tmp_path)
    Result.load(tmp_path)
    assert not caplog.text
    loaded = saved_earlier(result, tmp_path)
    assert loaded.case == result.case and loaded.field(0)(5, 0, 25) == 1 + 4
    [notice] = caplog.messages
    assert '"plume.csv" was first saved by an earlier release' in notice


def test_a_damaged_case_is_not_blamed_on_its_files(tmp_path):
    with pytest.raises(InputError, match=r"damaged.*peclat"):
        saved_earlier(transient(patches=[PLUME]), tmp_path, texts=[("peclet", "peclat")])


@pytest.mark.slow
def test_a_capture_map_serves_other_patches_without_any_of_its_files(tmp_path):
    patch = PLUME | {"scale": 0.1}
    case = Case(peclet=1, flow={"slip": SLIP}, cell={"file": OUTLINE}, patches=[patch], time={"at": [1]})
    chance = capture(case, tolerance=1e-2)
    [path] = chance.save(tmp_path)
    with np.load(path) as archive:
        arrays = dict(archive)
    index = backdate(json.loads(arrays["index"].tobytes()))
    arrays["index"] = np.frombuffer(json.dumps(index).encode(), np.uint8)
    arrays |= {f"file_{k}": np.frombuffer(b"no longer valid", np.uint8) for k in range(3)}
    np.savez(path, **arrays)
    loaded, ball = CaptureMap.load(path), Ball(center=(0, 0, 3), radius=1)
    assert np.array_equal(loaded.table()["w"], chance.table()["w"])
    assert loaded.uptake(ball).Q == chance.uptake(ball).Q
    assert loaded.plot().images
    with pytest.raises(InputError, match=r'needs "plume\.csv"'):
        loaded.total()


def test_a_sweep_tells_of_answers_that_earlier_readers_gave(tmp_path, caplog):
    case = Case(peclet=1, flow={"slip": SLIP}, solver={"tolerance": 1e-2})

    def resumed():
        with ThreadPoolExecutor(1) as executor:
            return sweep(case, {"peclet": [1]}, executor=executor, folder=tmp_path)

    first = resumed()
    assert resumed().reused == 1 and not caplog.text
    record = tmp_path / ".femcilia/sweep.cases"
    key, answer = json.loads(record.read_bytes().strip().partition(b" ")[2])
    del answer["readers"]
    entry = json.dumps([key, answer]).encode()
    record.write_bytes(hashlib.blake2b(entry, digest_size=8).hexdigest().encode() + b" " + entry)
    assert resumed().rows == first.rows
    assert "slip.csv are reused from an earlier release" in caplog.text
