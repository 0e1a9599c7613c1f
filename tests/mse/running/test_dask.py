"""A real scheduler and two worker processes on loopback. The workers may not touch our files."""

import contextlib
import json
import os
import shutil
import socket
import subprocess
import sys
import time

import joblib
import pytest
from stored_runs import assert_same_bits

import mse
from operating_models.stock_folder import stock_path

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow

STUDY = ("replicates=6000", "years=5", "report=false", "procedure=fragile", "metrics=[top]")
RULE = """
import os, time
import mse

@mse.procedure
def fragile(seen):
    fate = os.environ.get("FATE")
    if fate == "die":
        os._exit(1)
    if fate == "fail":
        return 1 / 0
    time.sleep(0.1 if fate == "dawdle" else 0)
    return mse.Advice(tac=100 + seen.random.random(seen.replicates))

@mse.metric
def top(ssb):
    return ssb.max(axis=1)
"""
# Run first in each worker, this stands in for a machine with a disk of its own.
OTHER_DISK = """
import sys

def refuse(event, details):
    if event in ("open", "os.mkdir", "os.rename", "os.listdir", "os.scandir"):
        if str(details[0]).startswith({folder!r}):
            raise FileNotFoundError(2, "No such file on this worker", str(details[0]))

sys.addaudithook(refuse)
"""


class Cluster:
    def __init__(self, home, ours, stack):
        self.home, self.file, self._stack = home, home / "scheduler.json", stack
        (home / "other_disk.py").write_text(OTHER_DISK.format(folder=str(ours)))
        self.scheduler = self._start("scheduler", "--port=0", "--dashboard-address=127.0.0.1:0")
        until(lambda: self.file.exists() and self.file.read_text().endswith("}"))
        self.address = json.loads(self.file.read_text())["address"]
        self.client = stack.enter_context(distributed.Client(self.address, timeout=60))

    def _start(self, program, *options):
        common = ("--host=127.0.0.1", f"--scheduler-file={self.file}", "--no-dashboard")
        command = [sys.executable, "-m", "dask", program, *common, *options]
        process = subprocess.Popen(command, cwd=self.home, stderr=subprocess.DEVNULL)
        self._stack.callback(process.wait)
        self._stack.callback(process.kill)
        return process

    def two_workers(self):
        for _ in range(2 - len(self.client.nthreads())):
            options = ("--nthreads=1", "--no-nanny", "--dashboard-address=127.0.0.1:0")
            self._start("worker", *options, "--preload=other_disk.py")
        self.client.wait_for_workers(2, timeout=120)
        self.foretell("")

    def foretell(self, fate, workers=None):
        self.client.run(lambda: os.environ.update(FATE=fate), workers=workers)


def until(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture(scope="module")
def ours(tmp_path_factory):
    """The client's folder, with a stock, a plugin and the run that the cluster must match."""
    folder = tmp_path_factory.mktemp("client")
    shutil.copytree(stock_path("gulf_menhaden_2016"), folder / "stock")
    (folder / "rule.py").write_text(RULE)
    mse.run(*STUDY, **inputs(folder), workers=1, out=folder / "alone")
    return folder


def inputs(folder):
    return {"stock": folder / "stock", "plugins": folder / "rule.py"}


@pytest.fixture(scope="module")
def started(tmp_path_factory, ours):
    with contextlib.ExitStack() as stack:
        yield Cluster(tmp_path_factory.mktemp("cluster"), ours, stack)


@pytest.fixture
def cluster(started):
    started.two_workers()
    return started


def test_a_cluster_without_workers_is_not_waited_for_long(ours, tmp_path):
    with contextlib.ExitStack() as stack:
        Cluster(tmp_path, ours, stack)
        stack.enter_context(joblib.parallel_config(backend="dask", wait_for_workers_timeout=0.2))
        with pytest.raises(mse.InputError, match="has no worker"):
            mse.run(*STUDY, **inputs(ours), out=ours / "none")
    assert not (ours / "none").exists()


def test_from_python_both_workers_take_parts(cluster, ours):
    backend = joblib.parallel_config(backend="dask", client=cluster.client)
    cluster.foretell("dawdle")
    with backend, distributed.get_task_stream(cluster.client) as stream:
        mse.run(*STUDY, **inputs(ours), out=ours / "python")
    workers = [task["worker"] for task in stream.data if task["key"].startswith("part")]
    assert (len(workers), len(set(workers))) == (6, 2)
    assert_same_bits(ours / "python", ours / "alone")


def test_a_notebooks_rule_is_tuned_as_on_one_machine(cluster, ours):
    notebook = {"__name__": "__main__", "mse": mse, "least": 50.0}
    exec("rule = lambda seen, more=1.0: mse.Advice(tac=least + more)", notebook)
    keys = {"stock": ours / "stock", "replicates": 20, "years": 3, "report": False}
    keys["procedure"] = {"name": notebook["rule"], "more": [10, 20]}
    here = mse.tune(**keys, workers=1, out=ours / "tuned here")
    with distributed.get_task_stream(cluster.client) as stream:
        there = mse.tune(**keys, scheduler=cluster.address, out=ours / "tuned there")
    # Each candidate is a task, and so is the fresh run.
    assert sum(task["key"].startswith("part") for task in stream.data) == 3
    assert there.tried["mean_catch[all]"].tolist() == pytest.approx([60, 70])
    assert there.tried.equals(here.tried)
    assert_same_bits(there.fresh.folder, here.fresh.folder)


def test_a_killed_command_resumes(cluster, ours, command):
    out = ours / "killed"
    run = ["run", *STUDY, f"stock={ours / 'stock'}", "--plugin", ours / "rule.py", f"out={out}"]
    cluster.foretell("dawdle")
    first = [sys.executable, "-m", "mse", *run, f"scheduler={cluster.address}", "workers=1"]
    with subprocess.Popen(first, stderr=subprocess.DEVNULL) as process:
        until(lambda: list(out.glob("trajectories/*")) or process.poll())
        process.kill()
    assert not mse.Results(out).finished
    said = command(*run, f"scheduler={cluster.file}").err
    assert "of a Dask cluster" in said and "parts are already done" in said
    assert_same_bits(out, ours / "alone")


def test_a_plugins_fault_reaches_the_user(cluster, ours):
    cluster.foretell("fail")
    with pytest.raises(Exception, match="ZeroDivisionError"):
        mse.run(*STUDY, **inputs(ours), scheduler=cluster.address, out=ours / "failed")


def test_a_worker_with_another_version_is_refused(cluster, ours, monkeypatch):
    monkeypatch.setattr("mse.running.sending.all_kernels_key", lambda: "older")
    with pytest.raises(mse.InputError, match="the run began with older"):
        mse.run(*STUDY, **inputs(ours), scheduler=cluster.address, out=ours / "refused")


def test_a_lost_workers_parts_are_run_again(cluster, ours):
    cluster.foretell("dawdle")
    cluster.foretell("die", list(cluster.client.nthreads())[:1])
    mse.run(*STUDY, **inputs(ours), scheduler=cluster.address, out=ours / "lost")
    assert len(cluster.client.nthreads()) == 1
    assert_same_bits(ours / "lost", ours / "alone")


@pytest.mark.parametrize("given", ["''", "8786", "my cluster"])
def test_what_is_no_address_is_refused(command, given):
    assert "names no Dask scheduler" in command("run", f"scheduler={given}", status=2).err


def test_an_address_where_nothing_listens(command, tmp_path, monkeypatch):
    monkeypatch.setattr("mse_base.workers.dask_cluster._SECONDS_TO_CONNECT", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"scheduler=127.0.0.1:{deaf.getsockname()[1]}"
        assert "Cannot reach" in command("run", address, "out=r", status=2).err
    assert not (tmp_path / "r").exists()
