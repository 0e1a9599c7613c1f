"""Hydra's Slurm launcher, fitted to a cluster's limits and to runs that can be resumed."""

import contextlib
import re
import shutil
import subprocess
import sys
from collections.abc import Collection, Iterator

from omegaconf import DictConfig

from mse_base.errors import require
from mse_base.workers import WorkerDiedError

# Within Slurm's default MaxArraySize of 1,001, and well within its MaxJobCount of 10,000.
_USUAL_ARRAY = 1000
# A job too short for even one part would otherwise come back for ever.
_TIME_OUTS = 10
_SECONDS_TO_ASK = 20


def slurm_settings(hydra: DictConfig, typed: Collection[str], jobs: int) -> list[str]:
    """Overrides for what the user has not set. `hydra` is that part of the config."""
    launcher, settings = hydra.launcher, []
    if not launcher._target_.endswith(".SlurmLauncher"):
        return []
    require(
        shutil.which("sbatch"),
        "There is no sbatch here. Run this on the cluster's login node, or leave out the launcher.",
    )
    if not launcher.max_num_timeout and "hydra.launcher.max_num_timeout" not in typed:
        settings.append(f"hydra.launcher.max_num_timeout={_TIME_OUTS}")
    # Where JobRequeue=0, a job may be requeued only if it asks.
    if not any("requeue" in key for key in launcher.additional_parameters):
        settings.append("++hydra.launcher.additional_parameters.requeue=true")
    basic = "max_batch_size" in hydra.sweeper
    given = hydra.sweeper.get("max_batch_size" if basic else "n_jobs")
    most = _largest_array()
    if basic and given in (None, -1):
        settings.append(f"hydra.sweeper.max_batch_size={min(most or _USUAL_ARRAY, _USUAL_ARRAY)}")
    elif given and most:
        require(
            min(given, jobs or given) <= most,
            f"This cluster takes at most {most:,} jobs in an array, not {given:,}. "
            f"Lower hydra.sweeper.{'max_batch_size' if basic else 'n_jobs'}.",
        )
    return settings


@contextlib.contextmanager
def slurm_errors() -> Iterator[None]:
    """A submission that is refused or a job that is lost, without submitit's pages of log."""
    try:
        yield
    except RuntimeError as error:
        kinds = sys.modules.get("submitit.core.utils")
        if not kinds or not isinstance(error, kinds.FailedJobError | kinds.UncompletedJobError):
            raise
        lines = [line for line in str(error).splitlines() if line.strip()]
        causes = [line for line in lines if re.match(r"sbatch: |\S*Error: ", line)]
        raise WorkerDiedError(
            f"A Slurm job was refused or lost: {' '.join(causes or lines[:2]).rstrip('.')}. "
            "The logs are in the sweep's .submitit folder."
        ) from None


def _largest_array() -> int | None:
    """By the cluster's own account. A single job is sent as no array, so 1 is always allowed."""
    try:
        command = ["scontrol", "show", "config"]
        shown = subprocess.run(command, capture_output=True, text=True, timeout=_SECONDS_TO_ASK)
    except (OSError, subprocess.TimeoutExpired):
        return None
    limits = re.findall(r"(?i)\b(?:MaxArraySize|max_array_tasks)\s*=\s*(\d+)", shown.stdout)
    return max(min(map(int, limits)), 1) if limits else None
