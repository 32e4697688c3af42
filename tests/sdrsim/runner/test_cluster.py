"""A real Dask cluster on 127.0.0.1. Its host is explicit, or Dask would look up a route to the internet."""

import logging
import os
import signal
import socket
import sys

import pytest

import sdrsim
from sdrsim.results.running import read_study, run_study
from sdrsim.runner import cluster
from support.toy_study import ToyStudy, assert_same_numbers

distributed = pytest.importorskip("distributed")


def loopback_cluster(workers):
    return distributed.LocalCluster(
        host="127.0.0.1",
        n_workers=workers,
        threads_per_worker=1,
        processes=True,
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # its status pages, on a free port
        silence_logs=50,
    )


@pytest.fixture(scope="module")
def address():
    with loopback_cluster(2) as started:
        yield started.scheduler_address


def test_a_worker_killed_midway_changes_nothing(address, tmp_path):
    with distributed.Client(address, set_as_default=False) as client:
        victim = min(client.run(os.getpid).values())
    killed_at = []

    def kill_once(settled, total):
        if settled >= 10 and not killed_at:
            os.kill(victim, signal.SIGKILL)
            killed_at.append(settled / total)

    study = ToyStudy(pause_s=0.02)
    result = run_study(study, tmp_path / "s.h5", scheduler=address, progress=kill_once)
    assert killed_at[0] < 0.7
    assert_same_numbers(result, run_study(ToyStudy(), workers=1))
    assert_same_numbers(read_study(tmp_path / "s.h5"), result)


def test_waveforms_and_a_lambda_give_the_numbers_of_this_machine(address):
    study = sdrsim.CfoStudy([8, 13.6], 2100, {"mine": lambda slots: sdrsim.fourth_power_cfo(slots) + 1})
    here = run_study(study, seed=3, workers=1)
    assert_same_numbers(run_study(study, seed=3, scheduler=address), here)


def test_a_worker_of_another_release_is_refused(address, monkeypatch):
    monkeypatch.setattr(sdrsim, "__version__", "99.0")
    with pytest.raises(ValueError, match=r"install 99\.0 on every worker"):
        run_study(ToyStudy(), scheduler=address)


def test_a_module_that_the_workers_lack_is_named_as_the_cause(address):
    class Importing(ToyStudy):
        def run_chunk(self, point, chunk, rng):
            raise ModuleNotFoundError("my_estimators")

    with pytest.raises(ValueError, match="cannot load the study"):
        run_study(Importing(), scheduler=address)


def test_a_scheduler_without_workers_warns_and_its_loss_is_reported(tmp_path, monkeypatch):
    logged, handler = [], logging.Handler()
    handler.emit = logged.append
    monkeypatch.setattr(logging.getLogger("distributed.client"), "handlers", [handler])
    with (
        loopback_cluster(0) as empty,
        pytest.warns(UserWarning, match="no workers"),
        pytest.raises(OSError, match="lost the Dask"),
    ):
        address = empty.scheduler_address
        run_study(ToyStudy(), tmp_path / "s.h5", scheduler=address, progress=lambda *_: empty.close())
    assert not read_study(tmp_path / "s.h5").complete
    assert not any(record.exc_info for record in logged)


def test_a_port_where_no_scheduler_listens(monkeypatch, tmp_path):
    monkeypatch.setattr(cluster, "_CONNECT_TIMEOUT_S", 0.2)
    with socket.socket() as reserved, pytest.raises(OSError, match="no Dask scheduler answers"):
        reserved.bind(("127.0.0.1", 0))
        run_study(ToyStudy(), tmp_path / "s.h5", scheduler=f"127.0.0.1:{reserved.getsockname()[1]}")
    assert os.listdir(tmp_path) == []


@pytest.mark.parametrize("text", ["", "nonsense", "tcp://", ":x", "inproc://x:1"])
def test_what_is_no_address_never_reaches_dask(text, monkeypatch):
    monkeypatch.setattr(distributed, "Client", None)
    with pytest.raises(ValueError, match="not a scheduler's address"):
        run_study(ToyStudy(), scheduler=text)


def test_without_dask_the_extra_is_named(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(ValueError, match="`cluster` extra"):
        run_study(ToyStudy(), scheduler="nonsense")
