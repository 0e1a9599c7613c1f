"""What is asked of Slurm, with stand-ins for its commands."""

import os
import sys
from pathlib import Path

import pytest
from stored_runs import SMALL

pytest.importorskip("submitit")
pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="the stand-ins are shell scripts")
SWEEP = ("run", "-m", "hydra/launcher=submitit_slurm", "seed=1,2,3", "only=[mean]", *SMALL, "out=r")


@pytest.fixture
def slurm(command, tmp_path, monkeypatch):
    """One with the limits given, which keeps a job's script and then refuses it."""

    def with_limits(config):
        refusal = "cp \"$1\" script; echo 'sbatch: error: Invalid account' >&2; exit 1"
        for name, text in {"scontrol": f"echo '{config}'", "sbatch": refusal, "srun": ""}.items():
            Path(name).write_text(f"#!/bin/sh\n{text}\n")
            Path(name).chmod(0o755)
        monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)

    return with_limits


def test_jobs_go_in_arrays_that_fit_and_may_be_requeued(command, slurm):
    slurm("MaxArraySize = 1001\nSchedulerParameters = bf_continue,max_array_tasks=2")
    said = command(*SWEEP, status=1).err
    assert "sbatch: error: Invalid account" in said.splitlines()[-1]
    assert {"#SBATCH --array=0-1%2", "#SBATCH --requeue"} < set(
        Path("script").read_text().split("\n")
    )
    assert "max_num_timeout: 10" in Path("r/multirun.yaml").read_text()


def test_a_batch_that_cannot_fit_is_refused(command, slurm):
    slurm("MaxArraySize = 2")
    assert "at most 2 jobs" in command(*SWEEP, "hydra.sweeper.max_batch_size=3", status=2).err
    assert not Path("r").exists()
