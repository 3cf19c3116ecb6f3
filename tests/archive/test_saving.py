import json
import pickle
import shutil
import weakref
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pytest

from femcilia.errors import InputError
from femcilia.model import Case
from femcilia.result import Result
from femcilia.storage.folder import OutputFolder
from tests.result.closed_forms import TRIANGLES, contents, tilted, transient


@pytest.fixture
def saved(tmp_path):
    transient().save(tmp_path / "saved")
    return tmp_path / "saved"


def edit_index(directory, change):
    index = json.loads((directory / "result.json").read_text())
    change(index)
    (directory / "result.json").write_text(json.dumps(index))


@pytest.mark.parametrize(
    "make", [lambda: transient(name="µ $", output={"probes": [[0, 0, 2]]}), lambda: tilted(TRIANGLES)]
)
def test_a_result_reads_back_exactly(tmp_path, make):
    result = replace(make(), warnings=("coarse",), error_parts={"mesh": 1e-5})
    result.save(tmp_path)
    loaded = Result.load(tmp_path)
    assert loaded.to_dict() == result.to_dict()
    assert (loaded.case, loaded.case.name) == (result.case, result.case.name)
    assert [f(1, 2, 3) for f in loaded.fields.values()] == [f(1, 2, 3) for f in result.fields.values()]
    with np.load(tmp_path / "result.npz", allow_pickle=False) as arrays:
        assert arrays["fields/0/coefficients"].ndim == 4


def test_data_files_travel_with_the_result(tmp_path):
    (tmp_path / "result.json").write_text("theta,u\n0,0\n45,0.7\n90,1\n135,0.7\n180,0\n")
    result = transient(flow={"slip": tmp_path / "result.json"})
    result.save(tmp_path / "out")
    (tmp_path / "result.json").unlink()
    moved = (tmp_path / "out").rename(tmp_path / "moved")
    assert Result.load(moved).case == result.case == Case.from_file(moved / "run-case/case.toml")


def test_a_loaded_result_outlives_its_folder(saved):
    loaded, expected = Result.load(saved), transient().field(1)(2, 0, 0)
    loaded.save(saved)
    assert Result.load(saved).field(1)(2, 0, 0) == expected
    tilted().save(saved)
    shutil.rmtree(saved)
    assert loaded.field(1)(2, 0, 0) == expected
    assert pickle.loads(pickle.dumps(loaded)).field(1)(2, 0, 0) == expected


def test_saving_keeps_the_figures_of_the_same_result_and_drops_those_of_another(saved):
    with OutputFolder(saved, "run", keep=True) as folder:
        folder.write_text("field.png", "picture")
    Result.load(saved).save(saved)
    assert "field.png" in contents(saved)
    tilted().save(saved)
    assert "field.png" not in contents(saved)


def test_snapshots_are_written_and_read_one_at_a_time(tmp_path):
    result, alive = transient(), weakref.WeakSet()

    class Lazy(Mapping):
        def __getitem__(self, time):
            assert not alive
            alive.add(field := replace(result.fields[time]))
            return field

        def __iter__(self):
            return iter(result.fields)

        def __len__(self):
            return len(result.fields)

    replace(result, fields=Lazy()).save(tmp_path)
    loaded = Result.load(tmp_path)
    alive.add(loaded.field(1))
    assert not alive and len(loaded.fields) == 3


def test_a_strangers_file_under_a_fixed_name_is_not_overwritten(tmp_path):
    (tmp_path / "result.json").write_text("mine")
    with pytest.raises(InputError, match="not part of a saved result"):
        transient().save(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["result.json"]


def test_a_newer_format_asks_for_an_upgrade(saved):
    edit_index(saved, lambda index: index.update(format_version=4))
    with pytest.raises(InputError, match=r"format version 4.*Upgrade"):
        Result.load(saved)


@pytest.mark.parametrize("name", ["result.json", "result.npz"])
@pytest.mark.parametrize("damage", ["missing", "empty", "cut", "flipped"])
def test_a_damaged_file_is_named_and_the_next_save_mends_it(saved, name, damage):
    content = (saved / name).read_bytes()
    half = len(content) // 2
    (saved / name).unlink()
    if damage != "missing":
        flipped = content[:half] + bytes([content[half] ^ 128]) + content[half + 1 :]
        (saved / name).write_bytes({"empty": b"", "cut": content[:half], "flipped": flipped}[damage])
    with pytest.raises(InputError, match=name):
        Result.load(saved)
    transient().save(saved)
    assert len(Result.load(saved).fields) == 3


@pytest.mark.parametrize("key", ["format_version", "case", "J", "Q", "dofs", "snapshots", "error_parts"])
@pytest.mark.parametrize("value", [None, "text", [1]])
def test_a_wrong_entry_is_reported_as_damage(saved, key, value):
    edit_index(saved, lambda index: index.update({key: value}))
    with pytest.raises(InputError, match="damaged"):
        Result.load(saved)


def test_a_folder_without_a_result_says_so(tmp_path):
    with pytest.raises(InputError, match="no saved result"):
        Result.load(tmp_path)
