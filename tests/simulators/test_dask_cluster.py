"""Failures on a local Dask cluster, whose one worker has four threads."""

import contextlib
import os
import sqlite3
import sys
import threading
import time
import warnings
from pathlib import Path

import pytest
from stalling import all_is_gone, eventually, stalling_program, started

import evidence as ev
from evidence.simulators import cluster as cluster_module

distributed = pytest.importorskip("distributed")
QUIET = {
    "host": "127.0.0.1",
    "dashboard_address": "127.0.0.1:0",
    "scheduler_kwargs": {"dashboard": False},
    "silence_logs": 50,
}


@pytest.fixture(scope="module")
def client():
    import dask

    with (
        dask.config.set({"distributed.scheduler.allowed-failures": 0}),  # each death costs a restart
        distributed.LocalCluster(n_workers=1, threads_per_worker=4, **QUIET) as cluster,
        distributed.Client(cluster, set_as_default=False) as client,
    ):
        yield client


def study(model, executor, points=4):
    inputs = {"x": ev.focal([(i, i, 1 / points) for i in range(points)])}
    return ev.independent(ev.Problem(model, inputs), executor=executor)


def journalled():
    with contextlib.closing(sqlite3.connect("runs.db")) as journal:
        return dict(journal.execute("SELECT inputs, failure FROM runs"))


def test_runs_that_finish_after_a_failure_are_kept_and_few_more_start(client, tmp_path):
    def model(x):
        with contextlib.suppress(FileExistsError):
            (tmp_path / "first").mkdir()
            while len(list(tmp_path.glob("began-*"))) < 3:
                time.sleep(0.01)
            raise ValueError("diverged")
        (tmp_path / f"began-[{x}]").touch()
        time.sleep(1)
        return x

    with pytest.raises(ev.EvidenceError, match="diverged"):
        study(ev.black_box(model, monotone={"x": 1}, journal="runs.db", version="1"), client, 32).cdf(1)
    began = {path.name.removeprefix("began-") for path in tmp_path.glob("began-*")}
    assert {point for point, failure in journalled().items() if not failure} == began and 3 <= len(began) < 15


def test_only_the_run_that_kills_its_worker_is_blamed(client):
    def model(x):
        time.sleep(0.1 if x == 2 else 0.2)
        return os._exit(1) if x == 2 else x

    box = ev.black_box(model, monotone={"x": 1}, journal="runs.db", version="1", on_failure="unbounded")
    assert study(box, client).cdf(1) == (0.5, 0.75)
    assert journalled() == {"[0.0]": None, "[1.0]": None, "[2.0]": "it killed each worker that ran it", "[3.0]": None}


def test_a_model_that_cannot_be_pickled_is_explained(client):
    lock = threading.Lock()
    for executor in (client, client.get_executor()):
        with pytest.raises(ev.EvidenceError, match=r"could not run the model.*lock.*top level"):
            study(ev.black_box(lambda x: x + lock.locked()), executor).cdf(1)


@pytest.mark.skipif(sys.platform != "linux", reason="looks for processes in /proc")
def test_programs_end_when_their_client_goes(client):
    own = distributed.Client(client.scheduler.address, set_as_default=False)

    def leave():
        eventually(lambda: len(started()) == 4)
        own.close()

    threading.Thread(target=leave, daemon=True).start()
    with pytest.raises(ev.EvidenceError, match="cancelled"):
        study(ev.program(stalling_program(), base=Path.cwd()), own).cdf(1)
    eventually(all_is_gone)


def test_having_no_worker_is_said_and_one_may_still_come(monkeypatch):
    monkeypatch.setattr(cluster_module, "_PATIENCE", 0)
    said = []
    with (
        distributed.LocalCluster(n_workers=0, processes=False, protocol="tcp://", **QUIET) as empty,
        distributed.Client(empty, set_as_default=False) as client,
        warnings.catch_warnings(),
    ):

        def answer(message, *details):
            said.append(str(message))
            empty.scale(1)

        warnings.simplefilter("always", ev.EvidenceWarning)
        warnings.showwarning = answer
        assert study(ev.black_box(lambda x: x, monotone={"x": 1}), client).cdf(1) == (0.5, 0.5)
    assert sum("has no worker" in each for each in said) == 1
