import errno
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from itertools import count
from pathlib import Path

import pytest

from femcilia.errors import InputError
from femcilia.model import Case
from femcilia.result import Result
from femcilia.storage import locking
from femcilia.storage.folder import OutputFolder, check_writable
from tests.result.closed_forms import contents, transient

OLD = {"a.csv": b"old", "fields/0.vtu": b"old", "fields/1.vtu": b"old", "gone/x": b"old"}
NEW = {"a.csv": b"new", "fields/0.vtu": b"new", "b.png": b"new"}
DISK_CALLS = ("mkdir", "fsync", "rename", "replace", "unlink", "rmdir")


def write(directory, files, command="run", **keys):
    with OutputFolder(directory, command, **keys) as folder:
        for name, content in files.items():
            folder.write_bytes(name, content)
    return folder


def leftovers(directory):
    return [path.name for path in (directory / ".femcilia").iterdir() if path.is_dir()]


def slip_case(tmp_path):
    (tmp_path / "stroke.csv").write_text("theta,u\n0,0\n45,0.7\n90,1\n135,0.7\n180,0\n")
    (tmp_path / "case.toml").write_text('# mine\npeclet = 1\n[flow]\nslip = "stroke.csv"\n')
    return Case.from_file(tmp_path / "case.toml")


def test_a_command_replaces_its_own_files_and_no_others(tmp_path):
    write(tmp_path, OLD)
    write(tmp_path, {"mesh.msh": b"mesh"}, "mesh")
    (tmp_path / "fields/notes.txt").write_bytes(b"mine")
    write(tmp_path, NEW)
    assert contents(tmp_path) == NEW | {"mesh.msh": b"mesh", "fields/notes.txt": b"mine"}
    assert not (tmp_path / "gone").exists()


def test_kept_files_stay_owned(tmp_path):
    write(tmp_path, OLD)
    write(tmp_path, NEW, keep=True)
    assert contents(tmp_path) == OLD | NEW
    write(tmp_path, {})
    assert contents(tmp_path) == {}


def test_new_files_step_round_a_users_files_and_say_so(tmp_path, caplog):
    mine = {"a.csv": b"mine", "fields": b"mine"}
    for name, content in mine.items():
        (tmp_path / name).write_bytes(content)
    for _ in range(2):
        write(tmp_path, NEW)
        assert contents(tmp_path) == mine | {"a-2.csv": b"new", "fields-2/0.vtu": b"new", "b.png": b"new"}
    assert "a-2.csv" in caplog.text


def test_a_list_of_files_cannot_reach_outside_its_folder(tmp_path):
    write(tmp_path / "out", OLD)
    (tmp_path / "thesis.tex").write_text("mine")
    (tmp_path / "out/.femcilia/run.json").write_text('{"../thesis.tex": null}')
    write(tmp_path / "out", {})
    assert (tmp_path / "thesis.tex").exists()


def test_the_users_input_in_the_folder_is_left_alone(tmp_path):
    case = slip_case(tmp_path)
    mine = contents(tmp_path)
    for peclet in (2, 3):
        with OutputFolder(tmp_path, "run") as folder:
            path = folder.write_case("case.toml", case.replace(peclet=peclet).to_toml(), case.files)
        assert contents(tmp_path).items() >= mine.items()
        assert path == tmp_path / "run-case/case.toml"
        assert Case.from_file(path) == case.replace(peclet=peclet)


def test_an_edited_case_becomes_the_users_and_keeps_its_data(tmp_path):
    case, out = slip_case(tmp_path), tmp_path / "out"
    with OutputFolder(out, "run") as folder:
        path = folder.write_case("case.toml", case.to_toml(), case.files)
    path.write_text("# edited\n" + path.read_text())
    write(out, {})
    assert Case.from_file(path) == case


def test_a_failure_in_a_new_folder_leaves_no_trace(tmp_path):
    with pytest.raises(ZeroDivisionError), OutputFolder(tmp_path / "results/name", "run") as folder:
        folder.write_text("a", str(1 / 0))
    check_writable(tmp_path / "results/name")
    assert list(tmp_path.iterdir()) == []


def test_a_file_in_place_of_a_folder_is_refused(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="is not a folder"):
        check_writable(tmp_path / "file/results")


def test_a_folder_without_permission_is_refused(tmp_path, monkeypatch):
    # Permission bits do not bind root, whom tests often run as.
    def refuse(*_, **__):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(os, "open", refuse)
    with pytest.raises(InputError, match=r"cannot write to .*Permission denied"):
        check_writable(tmp_path / "results")


def test_writers_at_the_same_time_never_mix_their_files(tmp_path):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda files: write(tmp_path, files), [OLD, NEW] * 2))
    assert contents(tmp_path) in (OLD, NEW)


def fail_at(monkeypatch, step, problem, *, for_good):
    """Make the step-th call that changes the disk fail, and with `for_good` all later ones."""
    calls = []

    def failing(call):
        def wrapper(*arguments, **keys):
            calls.append(call)
            if len(calls) == step or (for_good and len(calls) > step):
                raise problem
            return call(*arguments, **keys)

        return wrapper

    for name in DISK_CALLS:
        monkeypatch.setattr(os, name, failing(getattr(os, name)))
    return calls


@pytest.mark.slow
def test_ctrl_c_at_any_step_leaves_all_old_files_or_all_new_ones(tmp_path, monkeypatch):
    outcomes = []
    for step in count(1):
        directory = write(tmp_path / str(step), OLD).directory
        with monkeypatch.context() as patch:
            fail_at(patch, step, KeyboardInterrupt, for_good=False)
            try:
                write(directory, NEW)
                break
            except KeyboardInterrupt:
                outcomes.append(contents(directory))
        assert not leftovers(directory)
    assert all(outcome in (OLD, NEW) for outcome in outcomes) and OLD in outcomes and NEW in outcomes


@pytest.mark.slow
def test_a_disk_that_fails_for_good_at_any_step_leaves_a_whole_result(tmp_path, monkeypatch):
    old, new, seen = transient((1, 4)), transient((4,), name="new"), set()
    for step in count(1):
        old.save(tmp_path)
        assert not leftovers(tmp_path)
        with monkeypatch.context() as patch:
            calls = fail_at(patch, step, OSError(errno.ENOSPC, "No space left"), for_good=True)
            try:
                new.save(tmp_path)
            except (OSError, InputError):
                assert len(calls) >= step
        loaded = Result.load(tmp_path)
        seen.add((loaded.case.name, *(field.time for field in loaded.fields.values())))
        if len(calls) < step:
            break
    assert seen == {("case", 1, 4), ("new", 4)}


HANGING_SAVE = """
import os, sys, time
from femcilia.result import Result
import dataclasses

directory, call = sys.argv[1:]
original = getattr(os, call)

def hang(*arguments):
    original(*arguments)
    print("halfway", flush=True)
    time.sleep(60)

result = dataclasses.replace(Result.load(directory), dofs=7, fields={})
setattr(os, call, hang)
result.save(directory)
"""


@pytest.mark.parametrize(("call", "dofs", "fields"), [("fsync", 100, 3), ("replace", 7, 0)])
def test_a_killed_process_leaves_a_whole_result_and_the_next_run_cleans_up(tmp_path, call, dofs, fields):
    transient().save(tmp_path)
    command = [sys.executable, "-c", HANGING_SAVE, str(tmp_path), call]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, cwd=Path(__file__).parent) as process:
        assert process.stdout.readline() == "halfway\n"
        process.kill()
    assert leftovers(tmp_path)
    loaded = Result.load(tmp_path)
    assert (loaded.dofs, len(dict(loaded.fields))) == (dofs, fields)
    transient().save(tmp_path)
    assert not leftovers(tmp_path)
    assert set(contents(tmp_path)) == {"result.json", "result.npz", "case.toml"}


@pytest.fixture(params=[errno.ENOLCK, errno.ENOSYS])
def no_flock(request, monkeypatch):
    def refuse(*_):
        raise OSError(request.param, os.strerror(request.param))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)
    monkeypatch.setattr(locking, "_HEARTBEAT_SECONDS", 0.01)


def test_without_flock_writers_still_take_turns(tmp_path, no_flock, caplog):
    check_writable(tmp_path, "run")
    assert "has no locks" in caplog.text
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda files: write(tmp_path, files), [OLD, NEW] * 2))
    assert contents(tmp_path) in (OLD, NEW)
    assert not list(tmp_path.rglob("*.writing"))


def test_without_flock_a_dead_writer_blocks_nobody(tmp_path, no_flock, monkeypatch):
    write(tmp_path, OLD)
    (tmp_path / ".femcilia/run.writing").write_bytes(b"...")
    monkeypatch.setattr(locking, "_DEAD_SECONDS", 0.05)
    write(tmp_path, NEW)
    assert contents(tmp_path) == NEW


def hold_open(monkeypatch, held):
    """As on Windows, the file can be neither moved, replaced nor deleted."""

    def guarded(call):
        def wrapper(*paths, **keys):
            if held in map(Path, paths):
                raise PermissionError(errno.EACCES, "The file is being used by another process")
            return call(*paths, **keys)

        return wrapper

    for name in ("rename", "replace", "unlink"):
        monkeypatch.setattr(os, name, guarded(getattr(os, name)))


@pytest.mark.parametrize("held", OLD)
def test_a_file_held_open_is_found_first_and_never_mixes_old_with_new(tmp_path, monkeypatch, held):
    write(tmp_path, OLD)
    with monkeypatch.context() as patch:
        hold_open(patch, tmp_path / held)
        check_writable(tmp_path, "mesh")
        with pytest.raises(InputError, match=f"{held}.*open in another program.*Close it"):
            check_writable(tmp_path, "run")
        with pytest.raises(InputError, match=r"the new ones are in .*run-new"):
            write(tmp_path, NEW)
    aside = {f"run-new/{name}": content for name, content in NEW.items()}
    assert contents(tmp_path) == OLD | aside
    write(tmp_path, NEW)
    assert contents(tmp_path) == NEW | aside


def test_a_result_that_stepped_aside_loads(tmp_path, monkeypatch):
    transient().save(tmp_path)
    hold_open(monkeypatch, tmp_path / "result.npz")
    with pytest.raises(InputError, match="run-new"):
        transient(name="new").save(tmp_path)
    assert [Result.load(each).case.name for each in (tmp_path, tmp_path / "run-new")] == ["case", "new"]
