"""Both routes to a cluster, against a real Slurm that `.ci/run` starts on this machine."""

import os
import subprocess
import sys
import time
from pathlib import Path

import pytest
from places import EXAMPLES
from processes import finish
from stored_runs import assert_same_bits

import mse
from mse.store.stored import open_runs

STUDY = ("replicates=3000", "years=6", "report=false", "procedure=cut_when_low")

# Having sbatch is not enough: on a real cluster these tests would spend someone's allocation.
pytestmark = [
    pytest.mark.slow,
    pytest.mark.skipif(
        not os.environ.get("MSE_TEST_SLURM"),
        reason="no test Slurm: `.ci/slurm start DIR` makes one",
    ),
]


@pytest.fixture
def single(tmp_path):
    """The run that the cluster must match. Its plugin has the name of one of our packages."""
    (tmp_path / "procedures.py").write_text((EXAMPLES / "my_rules.py").read_text())
    return mse.run(*STUDY, plugins=tmp_path / "procedures.py", out=tmp_path / "single").folder


def test_an_sbatch_array(single, tmp_path):
    sbatch = (
        "sbatch",
        "--wait",
        "--array=0-4:2",
        "--cpus-per-task=1",
        EXAMPLES / "array_job.sbatch",
    )
    finish(tmp_path, *sbatch, "--plugin", "procedures.py", *STUDY, "out=array", timeout=400)
    assert_same_bits(tmp_path / "array", single)
    logs = [file.read_text() for file in tmp_path.glob("slurm-*.out")]
    assert len(logs) == 3
    assert all("on 1 worker" in log and "\x1b" not in log and "\r" not in log for log in logs)


def test_the_submitit_launcher_sends_a_sweep_as_arrays_that_fit(single, tmp_path, monkeypatch):
    (tmp_path / "scontrol").write_text("#!/bin/sh\necho 'MaxArraySize            = 2'")
    (tmp_path / "scontrol").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    launcher = ("hydra/launcher=submitit_slurm", "hydra.launcher.cpus_per_task=2")
    sweep = ("-m", "seed=1,2", "shards=2", "shard=0,1", "out=sweep")
    run = ("mse", "run", "--plugin", "procedures.py")
    finish(tmp_path, *run, *STUDY, *sweep, *launcher, timeout=400)
    first, second = open_runs(tmp_path / "sweep")
    assert_same_bits(first.folder, single)
    assert not second.missing()
    logs = [file.read_text() for file in tmp_path.glob("sweep/.submitit/*/*.err")]
    arrays = {log.name.partition("_")[0] for log in tmp_path.glob("sweep/.submitit/*/*.err")}
    assert len(arrays) == 2
    assert len(logs) == 4 and all("on 2 workers" in log for log in logs)


# It stops at its third part until there is a file `go`.
HALTING = """
import glob, time
import mse

@mse.procedure
def halting(seen):
    while len(glob.glob("r/trajectories/*")) >= 2 and not glob.glob("go"):
        time.sleep(0.05)
    return mse.Advice(tac=100 + seen.random.random(seen.replicates))
"""
HALTED = ("replicates=6000", "years=4", "only=[mean]", "report=false", "procedure=halting")
ARRAY = ("sbatch", "--wait", "--array=0", "--cpus-per-task=2", EXAMPLES / "array_job.sbatch")
LAUNCHER = ("mse", "run", "-m", "hydra/launcher=submitit_slurm", "hydra.launcher.cpus_per_task=2")


@pytest.mark.parametrize(
    ("route", "stop"),
    [
        # The notice that Slurm would give after a minute or more, and what it does to pre-empt.
        pytest.param(ARRAY, ("scancel", "--batch", "--signal=USR1"), id="time limit"),
        pytest.param(LAUNCHER, ("scontrol", "requeue"), id="pre-emption"),
    ],
)
def test_a_stopped_job_is_requeued_and_carries_on(route, stop, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    Path("rule.py").write_text(HALTING)
    with subprocess.Popen([*route, *HALTED, "--plugin", "rule.py", "out=r"]) as job:
        try:
            while len(list(Path("r").glob("trajectories/*"))) < 2 and job.poll() is None:
                time.sleep(0.05)
            finish(tmp_path, *stop, *running_in(tmp_path))
            while running_in(tmp_path):
                time.sleep(0.1)
            assert not mse.Results("r").finished
        finally:
            Path("go").touch()
        assert job.wait(timeout=300) == 0
    logs = [*Path().glob("slurm-*_0.out"), *Path().glob("r/.submitit/*/*.err")]
    said = "".join(file.read_text() for file in logs)
    assert "parts are already done" in said
    assert_same_bits("r", mse.run(*HALTED, plugins="rule.py", out="single").folder)


def running_in(folder):
    query = ["squeue", "--noheader", "--name=mse", "--states=R,CG", "--format=%i %Z"]
    jobs = (
        line.split(maxsplit=1) for line in subprocess.check_output(query, text=True).splitlines()
    )
    return [job for job, place in jobs if Path(place) == folder]
