import pickle
import subprocess
import sys
import tomllib

import numpy as np
import pytest

from femcilia.errors import InputError
from femcilia.model import Background, Ball, Case, Flow, Time

TEXT = """# Größe
peclet = 10
[flow]
mode = 1
[[patch]]
shape = "ball"
center = [3, 0, 0]
radius = 1
[time]
at = [1, 2]
"""
CASE = Case(peclet=10, flow=Flow(mode=1), patches=[Ball(center=(3, 0, 0), radius=1)], time=Time(at=[1, 2]))


@pytest.mark.parametrize(
    "content",
    [
        *(
            TEXT.encode(encoding)
            for encoding in ("utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
        ),
        TEXT.replace("\n", "\r\n").encode(),
        TEXT.replace("\n", "\r").encode(),
        TEXT.upper().encode(),
        TEXT.replace("= 10", '= " 1.0D+01"').replace("= 1\n", '= "1"\n').encode(),
        TEXT.replace("[[patch]]", "[patch]").encode(),
    ],
)
def test_a_file_as_people_save_it_is_the_case_built_in_python(tmp_path, content):
    (tmp_path / "mine.toml").write_bytes(content)
    case = Case.from_file(tmp_path / "mine.toml")
    assert (case.name, case, hash(case), case.fingerprint()) == ("mine", CASE, hash(CASE), CASE.fingerprint())


def test_dicts_and_arrays_serve_as_parts():
    patch = {"shape": "ball", "center": np.array([3, 0, 0]), "radius": np.float32(1)}
    assert Case(peclet=10, flow={"mode": np.int64(1)}, patch=[patch], time={"at": np.arange(1, 3)}) == CASE


def test_a_zero_among_the_times_is_dropped_with_one_notice(caplog):
    assert CASE.replace(time=Time(at=[0, 1])).replace(peclet=2).times.tolist() == [1]
    assert caplog.text.count("0 is dropped") == 1


def test_a_curve_is_dense_on_both_axes_and_holds_the_switches():
    legs = [{"until": until, "mode": 1} for until in (15.3, 25 + 1e-9, 99)]
    times = CASE.replace(time={"end": 50}, flow={"schedule": [*legs, {"mode": 2}]}).times
    assert (times[0], times[-1]) == (0.05, 50)
    assert {15.3, 25 + 1e-9} <= set(times)
    assert np.diff(times).min() > 1e-3 and np.diff(times).max() < 0.5
    assert (times[1:] / times[:-1]).max() < 1.1


def test_the_initial_field_is_the_background_plus_the_patches():
    case = CASE.replace(background=Background(level=2, gradient=0.5, tilt=90))
    assert case.initial_field([3, 5], 0, [0, 7]).tolist() == [4.5, 4.5]


@pytest.mark.parametrize(("tilt", "axisymmetric"), [(0, True), (180, True), (-360, True), (1e-3, False)])
def test_a_gradient_along_the_axis_keeps_the_symmetry(tilt, axisymmetric):
    assert CASE.replace(patches=[], background={"gradient": 1, "tilt": tilt}).axisymmetric == axisymmetric


def test_a_cap_of_180_degrees_is_the_whole_cell():
    assert CASE.replace(surface={"cap": 180}) == CASE
    assert CASE.replace(surface={"cap": 30, "damkohler": 5}).surface.cap == 30


def test_a_case_travels_with_its_files(tmp_path):
    names = ["a/my stroke.csv", "b\\my stroke.csv", "c/MY STROKE.CSV", "a/my stroke.csv"]
    for peak, name in enumerate(names[:3], 1):
        path = tmp_path / name.replace("\\", "/")
        path.parent.mkdir()
        path.write_text(f"theta,u\n0,0\n90,{peak}\n180,0\n")
    legs = "".join(f"{{ until = {until}, slip = '{name}' }}," for until, name in enumerate(names, 1))
    (tmp_path / "case.toml").write_text(TEXT.replace("mode = 1", f"schedule = [{legs} {{ mode = 1 }}]"))
    case = Case.from_file(tmp_path / "case.toml")
    assert list(case.files) == ["my_stroke.csv", "my_stroke-2.csv", "MY_STROKE-3.csv"]
    copy = Case.from_dict(case.to_dict(), case.files)
    assert (
        copy
        == case
        == pickle.loads(pickle.dumps(case))
        == Case.from_dict(tomllib.loads(case.to_toml()), case.files)
    )
    assert (copy.to_dict(), copy.files, copy.fingerprint()) == (
        case.to_dict(),
        case.files,
        case.fingerprint(),
    )
    changed = case.files | {"my_stroke.csv": case.files["my_stroke-2.csv"]}
    assert Case.from_dict(case.to_dict(), changed).fingerprint() != case.fingerprint()


def test_given_files_the_disk_is_never_read(tmp_path):
    (path := tmp_path / "stroke.csv").write_text("0,0\n90,1\n180,0")
    table = {"peclet": 1, "flow": {"slip": str(path)}}
    assert Case.from_dict(table).flow.slip.name == "stroke.csv"
    with pytest.raises(InputError, match="not among those"):
        Case.from_dict(table, files={})


def test_a_copy_does_not_keep_the_old_flow():
    assert list(CASE.flow.model_copy(update={"mode": 2}).legs[0].velocity.modes) == [2]


def test_loading_a_case_needs_no_heavy_library():
    script = (
        "import sys; from femcilia.model import Case; "
        "Case.from_example('band'); Case.from_example('off-axis');"
        "print(*{'scipy', 'pint', 'matplotlib', 'meshio'} & set(sys.modules))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).split() == []
