"""Sweeps on a real Dask cluster, all of it on loopback."""

import logging
import os
import socket
import subprocess
import sys
from concurrent.futures import Executor, Future
from contextlib import ExitStack
from types import SimpleNamespace

import numpy as np
import pytest

from femcilia.errors import InputError
from femcilia.model import Case
from femcilia.solver import solve
from femcilia.studies.sweep import cluster, sweep
from femcilia.studies.sweep.cluster import cluster_executor


@pytest.mark.slow
def test_a_cluster_gets_the_data_files_and_survives_a_lost_worker(tmp_path):
    distributed = pytest.importorskip("distributed")
    slip = tmp_path / "slip.csv"
    slip.write_text("theta,u\n0,0\n30,0.5\n60,0.87\n90,1\n120,0.87\n150,0.5\n180,0\n")
    case = Case(peclet=1, flow={"slip": slip}, solver={"tolerance": 1e-3})
    slip.unlink()
    caller, lost = os.getpid(), tmp_path / "lost"

    def dies_once(r, theta):
        if os.getpid() != caller and not lost.exists():
            lost.touch()
            os._exit(1)
        return (r**-2 - 1) * np.sin(theta) ** 2 * np.cos(theta)

    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            scheduler_port=0,
            dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
            silence_logs=logging.CRITICAL,
            local_directory=str(tmp_path),
        ) as workers,
        cluster_executor(workers.scheduler_address) as executor,
    ):
        vary = {"peclet": [1, 2, 3], "flow": [case.flow, {"stream_function": dies_once}]}
        result = sweep(case, vary, executor=executor)
        spheres = {"length (um)": [10, -1, 20], "width (um)": [10, 1, 20], "kind": "none"}
        scales = {"speed": "1 mm/s", "diffusivity": "1e-9 m^2/s", "concentration": "1 uM"}
        real = Case(physical=scales, cell={"length": "2 um", "width": "1 um"}, flow={"mode": 1})
        small, bad, large = sweep(real, cases=spheres, executor=executor).table()["clearance_m3_per_s"]
    assert bad is None
    assert [small, large] == pytest.approx(4e-9 * np.pi * np.array([5e-6, 1e-5]), rel=1e-4, abs=0)
    assert lost.exists()
    assert [row["reason"] for row in result.rows] == [None] * 6
    assert result.rows[0]["J"] == pytest.approx(solve(case, fields=False).J[0], rel=1e-9)


def test_an_unreachable_scheduler_is_a_clear_error(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        for address in (f"tcp://127.0.0.1:{closed.getsockname()[1]}", "nonsense://", "tcp://127.0.0.1:port"):
            with pytest.raises(InputError, match="no Dask scheduler answers"), cluster_executor(address):
                pass


def test_without_dask_the_error_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(InputError, match="extra `cluster`"), cluster_executor("unused"):
        pass


STEADY = Case(peclet=1, flow={"mode": 1}, solver={"tolerance": 1e-3})
NODE = """
import asyncio, sys
if sys.argv[2] == "bare":
    sys.modules["femcilia"] = None
from distributed import Scheduler, Worker

async def serve():
    loopback = {"host": "127.0.0.1", "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    node = Worker(sys.argv[1], nthreads=1, **loopback) if sys.argv[1] else Scheduler(port=0, **loopback)
    async with node:
        print(node.address, flush=True)
        await node.finished()

asyncio.run(serve())
"""


@pytest.fixture
def start(tmp_path):
    """Starts a scheduler, or a worker for the scheduler at an address. A bare one cannot import femcilia."""
    pytest.importorskip("distributed")
    with ExitStack() as running:

        def node(scheduler="", bare=False):
            command = [sys.executable, "-c", NODE, scheduler, "bare" if bare else ""]
            process = running.enter_context(
                subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, text=True)
            )
            running.callback(process.kill)
            return process, process.stdout.readline().strip()

        yield node


@pytest.mark.slow
def test_a_worker_without_femcilia_is_named_before_any_solve(start):
    _, address = start(bare=True)
    _, worker = start(address, bare=True)
    with cluster_executor(address) as executor, pytest.raises(InputError, match=f"{worker} has no femcilia"):
        sweep(STEADY, {"peclet": [1, 2]}, executor=executor)


@pytest.mark.slow
def test_a_late_worker_without_femcilia_fails_its_cases(start):
    _, address = start(bare=True)
    with cluster_executor(address) as executor, cluster.supervised(executor) as watched:
        start(address, bare=True)
        [row] = sweep(STEADY, {"peclet": [1]}, executor=watched).rows
    assert "a worker lacks a module" in row["reason"]


@pytest.mark.slow
def test_a_sweep_ends_when_its_scheduler_dies_and_then_resumes(start, tmp_path, caplog):
    scheduler, address = start(bare=True)
    start(address)

    def kill_after_one(message):
        if message.startswith("1 of"):
            scheduler.kill()

    vary = {"peclet": range(1, 41)}
    with cluster_executor(address) as executor:
        result = sweep(STEADY, vary, executor=executor, folder=tmp_path, progress=kill_after_one)
    assert "Traceback" not in caplog.text
    finished = [row["peclet"] for row in result.rows if row["converged"]]
    assert 0 < len(finished) < 40
    assert {row["reason"] for row in result.rows} == {None, cluster._LOST}
    assert sweep(STEADY, {"peclet": finished}, folder=tmp_path).reused == len(finished)


def test_a_task_that_dask_never_resolves_fails_with_the_scheduler():
    pytest.importorskip("cloudpickle")

    class Silent(Executor):
        def submit(self, *_):
            return Future()

    client = SimpleNamespace(status="running")
    with cluster._Watched(Silent(), client) as watched:
        waiting = watched.submit(abs, 1)
        client.status = "connecting"
        for future in (waiting, watched.submit(abs, 2)):
            assert "scheduler was lost" in str(future.exception(timeout=60))
