"""`mse run` as a Hydra application, for single runs and sweeps."""

import contextlib
from pathlib import Path

from hydra.core.hydra_config import HydraConfig
from hydra.types import RunMode
from omegaconf import DictConfig

from mse.config.composing import ROOT, as_plain, choices_of, compose, plain_errors
from mse.config.hydra_internals import (
    application_for,
    print_hydra_help,
)
from mse.config.request import Request, config_key
from mse.display.progress import say
from mse.running.job import Job
from mse.running.sweeps import run_sweep
from mse.store.file_names import REPORT
from mse.store.stored import StoredResults
from mse.study.loading import study_of
from mse_base.errors import require

_ONLY_IN_SWEEPS = ("hydra/launcher", "hydra.launcher", "hydra/sweeper", "hydra.sweep", "optimise")


def launch(request: Request, sweep: bool, root: str = ROOT) -> None:
    hydra = application_for(request.folders)
    common = compose(hydra.config_loader, request.overrides, root, sweep=True)
    if sweep or common.hydra.mode == RunMode.MULTIRUN:
        return run_sweep(hydra, request, common, root)
    for key in map(config_key, request.overrides):
        require(not key.startswith(_ONLY_IN_SWEEPS), f"{key} applies only to a sweep. Add -m.")
    failures: list[Exception] = []

    def task(config: DictConfig) -> None:
        try:
            _run_alone(config, request)
        except Exception as error:
            # Hydra would add a line that names the job, which is of use only in a sweep.
            failures.append(error)

    with plain_errors():
        hydra.run(root, task, list(request.overrides))
    if failures:
        raise failures[0]


def show(
    request: Request, root: str, cfg: str, package: str | None, resolve: bool, info: str | None
) -> None:
    """Hydra's --cfg or --info, or else its help."""
    hydra, overrides = application_for(request.folders), list(request.overrides)
    compose(hydra.config_loader, overrides, root)
    with plain_errors():
        if cfg:
            hydra.show_cfg(root, overrides, cfg, package, resolve)
        elif info:
            hydra.show_info(info, root, overrides)
        else:
            print_hydra_help(hydra, root)


def announce(folder: Path, report: bool = False) -> None:
    from mse.scoring.printing.summary import print_summary
    from mse.scoring.storing import stored_scores

    results = StoredResults(folder)
    missing = results.missing()
    # Another shard may have written the last part a moment ago, and still be scoring.
    if missing or (scores := stored_scores(results)) is None:
        rest = f"{len(missing)} parts" if missing else "The scores"
        return say(f"This shard is done. {rest} of {results.folder} are left to the others.")
    print_summary(scores, results)
    print(f"\nResults: {results.folder}")
    if report and (results.folder / REPORT).exists():
        print(f"Report:  {results.folder / REPORT}")


def _run_alone(config: DictConfig, request: Request) -> None:
    state, values = HydraConfig.get(), as_plain(config)
    if values.get("out") is None and state.run.dir != ".":
        values["out"] = str(state.run.dir)
    # Paths are from where the user is, even after hydra.job.chdir.
    with contextlib.chdir(state.runtime.cwd):
        job = Job(study_of(values, request, list(state.overrides.task), choices_of(state)))
    if state.job.chdir:
        job.folder = Path(state.runtime.cwd, job.folder)
    announce(job.run().folder, job.study.settings.report)
