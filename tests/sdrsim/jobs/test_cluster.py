"""A real Dask cluster on 127.0.0.1. Its host is explicit, or Dask would look up a route to the internet."""

import importlib
import logging
import os
import signal
import socket
import sys
import threading
import warnings

import pytest

import sdrsim
from sdrsim.jobs import cluster
from sdrsim.studies.results import read_study
from sdrsim.studies.runner.run import run_study
from support import commands
from support.own_parts import delay_and_multiply, mean_turn
from support.sea import sea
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


def test_a_fleet_gets_the_verdicts_of_this_machine(address, tmp_path):
    (table := tmp_path / "sea.csv").write_text(sdrsim.observations_csv(sea(0, [30] + [0] * 19).rows))
    here, there = (
        commands.sdrsim("detect", table, "--json", *flag) for flag in ([], ["--scheduler", address])
    )
    assert here.json == there.json and here.json[0]["verdict"] == "spoofed"


def test_traffic_with_own_parts_gives_the_numbers_of_this_machine(address):
    study = sdrsim.TrafficStudy(
        5,
        demodulators=delay_and_multiply,
        estimator=mean_turn,
        impairments=[sdrsim.OnPath(lambda x, rate_hz, rng: x * rng.uniform(1, 2)), sdrsim.Adc(6)],
        scenario="fleet",
        listen_s=15,
        judged=0,
    )
    here = run_study(study, seed=3, workers=1)
    assert here.rows()[1]["decoded"]
    assert_same_numbers(run_study(study, seed=3, scheduler=address), here)


OWN_STUDY = """
import functools, threading
import numpy as np
import sdrsim
from {name} import helper

SCALE, MEMO, LOCK = {scale}, {{}}, threading.Lock()

{decorator}
def scale():
    return MEMO.setdefault("scale", SCALE) * helper.factor() {lock}

class Mine(sdrsim.Study):
    kind, settings, points, counters = "mine", {{}}, [{{}}], ["value"]

    def chunk_count(self, point):
        return 6

    def run_chunk(self, point, chunk, rng):
        return np.array([scale()])

    @staticmethod
    def rows(result):
        return [{{"mean": sums["value"] / 6}} for _, sums in result.begun()]
"""


@pytest.fixture
def edit(address, tmp_path, monkeypatch):
    """Writes and imports a user's two modules, which the workers too can import."""
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    name = f"own_{tmp_path.name}"  # of a package

    def edit(scale, factor, folder="work", decorator="", lock=""):
        place = tmp_path / folder
        (place / name).mkdir(parents=True, exist_ok=True)
        (place / name / "helper.py").write_text(f"def factor():\n    return {factor}")
        source = OWN_STUDY.format(name=name, scale=scale, decorator=decorator, lock=lock)
        (place / name / "__init__.py").write_text(source)
        monkeypatch.syspath_prepend(place)
        for module in (name, f"{name}.helper"):
            sys.modules.pop(module, None)
        with distributed.Client(address, set_as_default=False) as client:
            # Python would take the bytecode of a file that was edited within the second for current.
            client.run(exec, "import sys; sys.dont_write_bytecode = True", {})
            client.run(exec, f"import sys; sys.path.append({str(place)!r}); import {name}", {})
        return importlib.import_module(name).Mine()

    return edit


def test_workers_run_the_code_as_it_was_last_edited(address, edit):
    for scale, factor in ((1, 1), (2, 1), (2, 5)):
        assert run_study(edit(scale, factor), scheduler=address).rows() == [{"mean": scale * factor}]


@pytest.mark.parametrize(
    "how",
    [{"folder": "site-packages"}, {"decorator": "@functools.cache"}, {"lock": "+ LOCK.locked()"}],
    ids=["installed", "cached", "unpicklable"],
)
@pytest.mark.parametrize("edited", [(2, 1), (1, 2)], ids=["itself", "helper"])
def test_stale_code_that_cannot_be_sent_is_refused(address, edit, how, edited):
    for _ in range(2):
        assert run_study(edit(1, 1, **how), scheduler=address).rows() == [{"mean": 1}]
    with pytest.raises(ValueError, match=r"another version of own_.*restart them"):
        run_study(edit(*edited, **how), scheduler=address)


def test_a_study_that_cannot_be_pickled_is_refused(address):
    study = ToyStudy()
    study.lock = threading.Lock()
    with pytest.raises(ValueError, match=r"cannot be sent.*lock"):
        run_study(study, scheduler=address)


def test_the_loss_of_every_worker_is_said_and_a_new_one_finishes_the_study(monkeypatch):
    monkeypatch.setattr(cluster, "_RECOUNT_S", 0.3)
    said, study = [], ToyStudy(pause_s=0.02)
    with loopback_cluster(1) as small, warnings.catch_warnings():
        doomed = [*small.workers.values()]

        def kill_once(settled, total):
            if settled >= 5 and doomed:
                nanny = doomed.pop()
                nanny.status = distributed.Status.closing_gracefully  # so that it starts no other
                os.kill(nanny.pid, signal.SIGKILL)

        def revive(message, *where):
            if "no workers" in str(message):
                said.append(message)
                small.scale(2)

        warnings.simplefilter("always")
        warnings.showwarning = revive
        result = run_study(study, scheduler=small.scheduler_address, progress=kill_once)
    assert len(said) == 1
    assert_same_numbers(result, run_study(ToyStudy(), workers=1))


def test_a_worker_of_another_release_is_refused(address, monkeypatch):
    monkeypatch.setattr(sdrsim, "__version__", "99.0")
    with pytest.raises(ValueError, match=r"install 99\.0 on every worker"):
        run_study(ToyStudy(), scheduler=address)


def test_a_module_that_the_workers_lack_is_named_as_the_cause(address):
    class Importing(ToyStudy):
        def run_chunk(self, point, chunk, rng):
            raise ModuleNotFoundError("my_estimators")

    with pytest.raises(ValueError, match="cannot load the job"):
        run_study(Importing(), scheduler=address)


def test_a_scheduler_without_workers_warns_and_its_loss_is_reported(tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_TIMEOUT_S", 2.0)  # for so long the client tries to connect again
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
