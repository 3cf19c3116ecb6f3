"""Sweeps on a real Dask cluster, all of it on loopback."""

import logging
import os
import socket
import sys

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
