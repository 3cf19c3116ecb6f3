import multiprocessing
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from femcilia.geometry import SPHERE
from femcilia.meshing.generated import gmsh_session
from femcilia.meshing.generated.transfinite import transfinite_mesh
from femcilia.meshing.plane import PlaneMesh

XI = np.r_[0, np.geomspace(1e-9, 14, 20)]
THETA = np.pi * (1 - np.cos(np.linspace(0, np.pi, 9))) / 2


def same(one, other):
    return np.array_equal(one.points, other.points) and np.array_equal(one.elements, other.elements)


def python(code, **options):
    start = "import numpy as np\nfrom femcilia.meshing.generated.transfinite import transfinite_mesh\n"
    start += "from femcilia.geometry import SPHERE\n"
    start += "def mesh(): return transfinite_mesh(np.arange(4.0), np.linspace(0, np.pi, 5), SPHERE)\n"
    done = subprocess.run([sys.executable, "-c", start + code], capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.parametrize(
    ("xi", "theta"),
    [(XI, THETA), ([0, 1], [0, np.pi]), (np.linspace(0, 9, 400), [0, 1, 1 + 1e-9, np.pi])],
)
def test_the_lines_are_exactly_those_asked_for(xi, theta, capfd):
    assert same(
        transfinite_mesh(xi, theta, SPHERE, "quad"),
        PlaneMesh.from_grid(np.array(xi), np.array(theta), SPHERE),
    )
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("lines", [8, 9])
def test_triangles_tile_the_strip_and_mirror_each_other(lines, assert_tiles):
    mesh = transfinite_mesh(XI, np.linspace(0, np.pi, lines), SPHERE, "triangle")
    assert_tiles(mesh)
    mirror = np.arange(mesh.points.shape[1]).reshape(len(XI), -1)[:, ::-1].ravel()
    assert np.allclose(mesh.points[1, mirror], np.pi - mesh.points[1])
    assert set(map(frozenset, mirror[mesh.elements].T)) == set(map(frozenset, mesh.elements.T))


def test_a_wrong_mesh_from_gmsh_is_not_used(gmsh, monkeypatch):
    monkeypatch.setitem(gmsh_session._OPTIONS, "Mesh.SubdivisionAlgorithm", 1)
    with pytest.raises(RuntimeError, match="transfinite"):
        transfinite_mesh(XI, THETA, SPHERE, "quad")


def test_threads_mesh_at_once():
    with ThreadPoolExecutor(4) as pool:
        meshes = list(pool.map(lambda n: transfinite_mesh(XI[:n], THETA, SPHERE, "quad"), range(2, 20)))
    assert [mesh.elements.shape[1] for mesh in meshes] == [8 * n for n in range(1, 19)]


@pytest.mark.skipif(sys.platform != "linux", reason="forks")
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_worker_forked_while_another_thread_meshes_can_mesh():
    transfinite_mesh(XI, THETA, SPHERE, "quad")
    with ThreadPoolExecutor(1) as thread:
        for _ in range(50):
            thread.submit(transfinite_mesh, XI, THETA, SPHERE)
        with multiprocessing.get_context("fork").Pool(2) as pool:
            mesh = pool.apply_async(transfinite_mesh, (XI, THETA, SPHERE)).get(timeout=60)
    assert same(mesh, PlaneMesh.from_grid(XI, THETA, SPHERE))


def test_a_callers_session_model_and_options_are_left_intact(gmsh):
    gmsh.model.add("theirs")
    gmsh.model.occ.addDisk(0, 0, 0, 1, 1)
    gmsh.model.occ.synchronize()
    gmsh.model.mesh.generate(2)
    before = gmsh.model.mesh.getNodes()[1]
    gmsh.model.add("their other")
    gmsh.model.setCurrent("theirs")
    models = gmsh.model.list()
    options = {"Mesh.ElementOrder": 2, "Mesh.SubdivisionAlgorithm": 1, "Mesh.MeshSizeFactor": 0.3}
    options |= {"Mesh.FlexibleTransfinite": 1, "Mesh.RecombinationAlgorithm": 3, "Mesh.RecombineAll": 1}
    defaults = {name: gmsh.option.getNumber(name) for name in options}
    for name, value in options.items():
        gmsh.option.setNumber(name, value)

    assert same(
        transfinite_mesh(XI[:8], THETA[:6], SPHERE, "quad"), PlaneMesh.from_grid(XI[:8], THETA[:6], SPHERE)
    )

    assert (gmsh.model.list(), gmsh.model.getCurrent()) == (models, "theirs")
    assert {name: gmsh.option.getNumber(name) for name in options} == options
    assert np.array_equal(gmsh.model.mesh.getNodes()[1], before)
    for name, value in defaults.items():
        gmsh.option.setNumber(name, value)
    gmsh.model.mesh.clear()
    gmsh.model.mesh.generate(2)
    assert len(gmsh.model.mesh.getNodes()[1]) == len(before)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_gmsh_loads_late_reads_no_config_and_leaves_the_process_as_it_was(gmsh, tmp_path):
    for name in (".gmshrc", ".gmsh-options"):
        (tmp_path / name).write_text(f'Printf("read") > "{tmp_path}/config-was-read";\n')
    code = """
import locale, resource, subprocess, sys, threading
assert "gmsh" not in sys.modules
def state():
    signals = [line for line in open("/proc/self/status") if line.startswith("SigIgn")]
    catches_ctrl_c = int(open("/proc/self/status").read().split("SigCgt:")[1].split()[0], 16) & 2
    limit = resource.getrlimit(resource.RLIMIT_STACK)
    environment = sorted(subprocess.check_output("/usr/bin/env").split())
    return signals, catches_ctrl_c, limit, environment, locale.setlocale(locale.LC_ALL)
before = state()
thread = threading.Thread(target=mesh)
thread.start()
thread.join()
mesh()
assert not sys.modules["gmsh"].isInitialized()
assert state() == before, (state(), before)
"""
    done = python(code, env={"HOME": str(tmp_path), "LANG": "C.UTF-8", "PATH": "/usr/bin"})
    assert (done.stdout, done.stderr) == ("", "")
    assert not (tmp_path / "config-was-read").exists()


@pytest.mark.parametrize(
    ("failure", "cure"),
    [("OSError('libGLU.so.1: cannot open')", "apt install libglu1"), ("ImportError('gmsh')", "pip install")],
)
def test_without_gmsh_the_same_grid_comes_with_one_line_that_names_the_cure(failure, cure, tmp_path):
    (tmp_path / "gmsh.py").write_text(f"raise {failure}")
    done = python("import logging; logging.basicConfig(); mesh(); print(mesh().elements.shape)", cwd=tmp_path)
    assert done.stdout == "(4, 12)\n"
    (notice,) = done.stderr.splitlines()
    assert cure in notice


def test_any_option_of_a_caller_is_set_aside_and_put_back(gmsh):
    theirs = {"Mesh.Algorithm": 3, "Geometry.ScalingFactor": 2, "Geometry.Tolerance": 0.5}
    theirs |= {"Mesh.MeshSizeMax": 1 / 3, "Mesh.MeshSizeFromPoints": 0, "Mesh.MinimumLineNodes": 50}
    defaults = {name: gmsh.option.getNumber(name) for name in [*theirs, "Mesh.MeshSizeMin"]}
    for name, value in theirs.items():
        gmsh.option.setNumber(name, value)
    with gmsh_session.empty_model():
        assert {name: gmsh.option.getNumber(name) for name in defaults} == defaults
        gmsh.option.setNumber("Mesh.MeshSizeMin", 0.1)
    assert same(transfinite_mesh(XI, THETA, SPHERE), PlaneMesh.from_grid(XI, THETA, SPHERE))
    assert {name: gmsh.option.getNumber(name) for name in defaults} == defaults | theirs


def test_options_that_cannot_be_set_aside_are_named(gmsh, monkeypatch, caplog):
    monkeypatch.setattr(sys, "executable", "")
    gmsh.option.setNumber("Mesh.RandomSeed", 7)
    assert same(transfinite_mesh(XI, THETA, SPHERE), PlaneMesh.from_grid(XI, THETA, SPHERE))
    assert "Mesh.RandomSeed stay in force" in caplog.text
