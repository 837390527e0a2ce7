import os
import socket
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

from tcaart.jobs import clusters
from tcaart.jobs.sweeps import pools, runs, sweep
from tcaart.runtime import progress


def test_a_cluster_that_loses_a_worker_gives_the_local_rows(local_cluster, monkeypatch):
    np.save("start.npy", np.random.default_rng(1).random((32, 32)) > 0.5)
    options = {"vary": "inhibition=1.2:1.8:16", "overrides": {"start.file": "start.npy"}}
    sweep("tiny.toml", folder="here", **options)
    killed = []
    # The workers are told of a folder that does not exist, as on another machine.
    shipped = runs.grow_remotely
    monkeypatch.setattr(
        pools,
        "partial",
        lambda work, first, *rest, partial=pools.partial: partial(
            work, first | {"folder": "/nowhere"} if work is shipped else first, *rest
        ),
    )

    def kill_one(stage, done, total):
        if stage == "runs" and done == 3:
            killed.append(psutil.Process(local.workers[0].pid))
            killed[0].kill()

    with (
        local_cluster(2, 1) as local,
        progress.watching(kill_one),
    ):
        sweep("tiny.toml", folder="afar", scheduler=local.scheduler_address, **options)
    assert killed and not killed[0].is_running()
    assert ",ok," in Path("afar/results.csv").read_text()
    for name in ("results.csv", "sheet.png", "index.html"):
        assert Path("afar", name).read_bytes() == Path("here", name).read_bytes()


def test_only_the_run_that_kills_its_worker_fails(local_cluster, tmp_path, monkeypatch):
    fine, died = runs.entry("ok"), tmp_path / "died"

    def work(task, *_):
        if task["index"] == 0:
            time.sleep(0.2)  # until its neighbour has begun
            died.touch()
            os._exit(1)
        while not died.exists():
            time.sleep(5)
        return fine

    monkeypatch.setattr(runs, "grow_remotely", work)
    with (
        local_cluster(1, 2, allowed_failures=0) as local,
        pools.opened(local.scheduler_address) as pool,
    ):
        tasks = ({"index": index, "inputs": []} for index in range(3))
        statuses = [(task["index"], run["status"]) for task, run in pool.each(tasks)]
    assert sorted(statuses) == [(0, "failed"), (1, "ok"), (2, "ok")]


def test_an_unreachable_scheduler_is_a_clear_error(refused, monkeypatch):
    pytest.importorskip("distributed")
    assert clusters.SECONDS_TO_CONNECT <= 10
    monkeypatch.setattr(clusters, "SECONDS_TO_CONNECT", 0.5)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address, start = f"tcp://127.0.0.1:{closed.getsockname()[1]}", time.monotonic()
        said = refused(f"sweep tiny.toml --seeds 1 -o s --scheduler {address}")
    assert f"Cannot reach a Dask scheduler at {address}" in said
    assert time.monotonic() - start < 15 and not Path("s").exists()


def test_a_missing_extra_is_named(refused, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert ".[cluster]" in refused("sweep tiny.toml --seeds 1 --scheduler tcp://127.0.0.1:1")
