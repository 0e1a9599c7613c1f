"""Both routes to a cluster, against a real Slurm that `.ci/run` starts on this machine."""

import os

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
    sbatch = ("sbatch", "--wait", "--array=0-2", "--cpus-per-task=1", EXAMPLES / "array_job.sbatch")
    finish(tmp_path, *sbatch, "--plugin", "procedures.py", *STUDY, "out=array", timeout=400)
    assert_same_bits(tmp_path / "array", single)
    logs = [file.read_text() for file in tmp_path.glob("slurm-*.out")]
    assert len(logs) == 3
    assert all("on 1 worker" in log and "\x1b" not in log and "\r" not in log for log in logs)


def test_the_submitit_launcher(single, tmp_path):
    launcher = ("hydra/launcher=submitit_slurm", "hydra.launcher.cpus_per_task=2")
    sweep = ("-m", "seed=1,2", "shards=2", "shard=0,1", "out=sweep")
    run = ("mse", "run", "--plugin", "procedures.py")
    finish(tmp_path, *run, *STUDY, *sweep, *launcher, timeout=400)
    first, second = open_runs(tmp_path / "sweep")
    assert_same_bits(first.folder, single)
    assert not second.missing()
    logs = [file.read_text() for file in tmp_path.glob("sweep/.submitit/*/*.err")]
    assert len(logs) == 4 and all("on 2 workers" in log for log in logs)
