"""A sweep: every job is checked and given its folder, and then Hydra launches them."""

import contextlib
import hashlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from omegaconf import DictConfig, OmegaConf

from mse.config.composing import as_plain, choices_of, compose, plain_errors
from mse.config.hydra_internals import Hydra, overrides_by_job
from mse.config.request import Request, config_key, quoted
from mse.config.run_settings import RunSettings
from mse.display.progress import say
from mse.running.job import Job
from mse.running.optimising import conclude_search, goal_of, one_value_of, returned, search_settings
from mse.running.slurm import slurm_errors, slurm_settings
from mse.store.folder import check_room, check_sweep, safe_name
from mse.study.loading import study_of
from mse_base.errors import require
from mse_base.settings import build
from mse_base.workers import limit_threads
from operating_models.scenario_settings import dotted
from procedures.registry import load_plugins

MAX_JOBS = 10_000
_JOBS_A_LINE = 100
# These say how a job is run, not what it finds, so they do not tell a sweep's jobs apart.
_NOT_SWEPT = ("shard", "workers", "scheduler")
_INCIDENTAL = (
    "hydra",
    "out",
    "replicates",
    "overwrite",
    "report",
    "shards",
    "optimise",
    *_NOT_SWEPT,
)
_USUAL_SWEEP_DIR = "results/sweep"


@dataclass(frozen=True)
class SweepTask:
    """What Hydra calls for each job, perhaps on another machine. The jobs share `fixed`.

    `checked` has the jobs that were built before the launch, for those that run in this process.
    """

    request: Request
    swept: tuple[str, ...]
    fixed: dict[str, str] = field(default_factory=dict)
    out: Path = Path()
    checked: dict[str, Job] = field(default_factory=dict)

    def __getstate__(self) -> dict[str, Any]:
        """A job on another machine builds its own study, and needs none of the others."""
        return vars(self) | {"checked": {}}

    def __call__(self, config: DictConfig) -> float | list[float] | None:
        """Gives the statistics that the study names, or that a sweeper which searches needs."""
        limit_threads()
        values, state = as_plain(config), HydraConfig.get()
        with contextlib.chdir(state.runtime.cwd):
            job = self.checked.pop(_identity(values, state), None) or self.job(values, state)
        # A job that was built later may have given their names to plugins of its own.
        load_plugins(job.study.settings.plugins)
        results = job.run()
        wanted = job.study.settings.optimise or not _is_basic(state.sweeper)
        return returned(job.study, results, state.sweeper) if wanted else None

    def job(self, config: dict[str, Any], state: Any) -> Job:
        """`state` is the job's `hydra` config. The sweep gets a report only by `mse report`."""
        overrides = list(state.overrides.task)
        if not any(config_key(each) == "report" for each in overrides):
            config = config | {"report": False}
        # A sweeper may have keys of its own to vary, beside those that were typed.
        fixed = {*map(config_key, self.request.overrides)} - {*self.swept} | {*_NOT_SWEPT}
        swept = {
            config_key(each): _shown(each, self.request)
            for each in overrides
            if config_key(each) not in fixed and each[0] != "~"
        }
        study = study_of(config, self.request, overrides, choices_of(state))
        folder = self.out / _folder_name(swept) if swept else self.out
        job = Job(study, folder, swept, awaited=True)
        if study.settings.optimise:
            goal_of(job.study)
        job.manifest["fixed"] = self.fixed
        return job


def run_sweep(hydra: Hydra, request: Request, common: DictConfig, root: str) -> None:
    """`common` is the config without the overrides that sweep."""
    typed = [config_key(each) for each in request.overrides]
    require("hydra.run.dir" not in typed, "hydra.run.dir does not apply to a sweep. Give out.")
    sweeper = common.hydra.sweeper
    if params := sweeper.get("params"):
        listed = [f"{key}={value}" for key, value in params.items() if config_key(key) not in typed]
        request = request.extended([*listed, "hydra.sweeper.params=null"], sweep=True)
    with plain_errors():
        parser = OverridesParser.create(hydra.config_loader)
        parsed = parser.parse_overrides(list(request.overrides))
        own = str(common.hydra.sweep.dir)
    # The jobs of a search are not known beforehand, so one stands for them.
    searches = not _is_basic(sweeper)
    batch = [list(map(one_value_of, parsed))] if searches else _every_job(parsed)
    settings = slurm_settings(common.hydra, typed, 0 if searches else len(batch))
    sweeps = [each.input_line or "" for each in parsed if each.is_sweep_override()]
    task = _task(request, common, sweeps, _job_config(hydra, batch[0], root)[0].get("out"), own)
    _check_all(task, hydra, _own_folders(batch, task.swept), root)
    study = next(iter(task.checked.values())).study
    sharded = [job for job in task.checked.values() if job.study.settings.shards > 1]
    if searches:
        settings += search_settings(study, sweeper, typed)
    else:
        _claim_all(task.out, list(task.checked.values()))
    logs = str(task.out) if own == _USUAL_SWEEP_DIR else own
    settings += ["hydra.mode=MULTIRUN", f"hydra.sweep.dir={quoted(logs)}"]
    with _safe_path(), plain_errors(), slurm_errors():
        hydra.multirun(root, task, [*request.overrides, *settings])
    for job in sharded:
        job.take_over()
    say(f"The sweep is in {task.out}. `mse score` and `mse report` on it give one table.")
    if searches:
        conclude_search(study, Path(logs))


def _task(
    request: Request, common: DictConfig, sweeps: Sequence[str], out: str | None, own: str
) -> SweepTask:
    """`sweeps` are the overrides that sweep, and `own` is Hydra's folder for the sweep."""
    swept = tuple(map(config_key, sweeps))
    written: Any = OmegaConf.to_container(common)
    require(
        not any(f"${{{key}}}" in str(written.get("out")) for key in swept),
        "out must be the same for all jobs. Each gets its own folder below it.",
    )
    fixed = _fixed(written, swept)
    varied = sorted(each for each in sweeps if config_key(each) not in _NOT_SWEPT)
    usual = f"{own}-{_hash([fixed, varied])}" if own == _USUAL_SWEEP_DIR else own
    return SweepTask(request, swept, fixed, Path(str(out or usual)).expanduser().resolve())


def _check_all(task: SweepTask, hydra: Hydra, batch: Sequence[list[str]], root: str) -> None:
    """Build every job before any starts. Hydra's config of each is large, and is not kept."""
    for place, overrides in enumerate(batch):
        if len(batch) > _JOBS_A_LINE and place % _JOBS_A_LINE == 0:
            say(f"Checking job {place + 1:,} of {len(batch):,}")
        config, state = _job_config(hydra, overrides, root)
        task.checked[_identity(config, state)] = task.job(config, state)
    check_sweep(task.out, {job.folder: job.manifest for job in task.checked.values()})


def _is_basic(sweeper: DictConfig) -> bool:
    """Hydra's own sweeper runs every combination. Any other is taken to search."""
    return bool(sweeper._target_.endswith(".BasicSweeper"))


def _every_job(parsed: list[Any]) -> list[list[str]]:
    size = 1
    for each in (each for each in parsed if each.is_sweep_override()):
        require(each.is_discrete_sweep(), f"{each.input_line} needs another hydra/sweeper.")
        size *= sum(1 for _ in zip(each.sweep_iterator(), range(MAX_JOBS + 1), strict=False))
        require(0 < size <= MAX_JOBS, f"A sweep must have 1 to {MAX_JOBS:,} jobs.")
    return overrides_by_job(parsed)


def _own_folders(batch: list[list[str]], swept: Sequence[str]) -> list[list[str]]:
    """The overrides of each job that has a folder of its own."""
    for overrides in batch if "shard" in swept else ():
        _check_shard(overrides)
    return list(
        {tuple(o for o in job if config_key(o) not in _NOT_SWEPT): job for job in batch}.values()
    )


def _job_config(hydra: Hydra, overrides: Sequence[str], root: str) -> tuple[dict[str, Any], Any]:
    config = compose(hydra.config_loader, overrides, root)
    HydraConfig.instance().set_config(config)
    return as_plain(config), config.hydra


def _identity(config: dict[str, Any], state: Any) -> str:
    return repr((config, list(state.overrides.task)))


@contextlib.contextmanager
def _safe_path() -> Iterator[None]:
    """A user's procedures.py must not hide ours in a cluster job."""
    before = os.environ.get("PYTHONSAFEPATH")
    os.environ["PYTHONSAFEPATH"] = "1"
    try:
        yield
    finally:
        if before is None:
            del os.environ["PYTHONSAFEPATH"]
        else:
            os.environ["PYTHONSAFEPATH"] = before


def _fixed(written: dict[str, Any], swept: Sequence[str]) -> dict[str, str]:
    kept = {key: value for key, value in written.items() if key not in _INCIDENTAL}
    return {key: str(value) for key, value in dotted(kept) if key not in swept}


def _claim_all(out: Path, jobs: Sequence[Job]) -> None:
    """Claim every job's folder before any starts, so that a lost job shows."""
    check_room(out, sum(job.bytes_to_write() for job in jobs))
    for job in jobs:
        job.prepare()


def _check_shard(overrides: Sequence[str]) -> None:
    parsed = OverridesParser.create().parse_overrides(list(overrides))
    values = {each.key_or_group: each.value() for each in parsed}
    if "shards" in values:
        build(RunSettings, {key: values[key] for key in ("shards", "shard")})


def _shown(override: str, request: Request) -> Any:
    parsed = OverridesParser.create().parse_override(override)
    value = parsed.value()
    if isinstance(value, list | dict):
        return parsed.get_value_element_as_str()
    return request.typed.get(value, value) if isinstance(value, str) else value


def _folder_name(swept: dict[str, Any]) -> str:
    """Readable where it can be. The hash keeps apart values that read alike."""
    readable = "_".join(f"{key.rpartition('.')[2]}-{value}" for key, value in swept.items())
    return f"{safe_name(readable)}-{_hash(swept)[:6]}"


def _hash(value: object) -> str:
    return hashlib.sha256(repr(value).encode()).hexdigest()[:8]
