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
from mse.store.folder import check_room, check_sweep, safe_name
from mse.study.loading import study_of
from mse_base.errors import require
from mse_base.settings import build
from mse_base.workers import limit_threads
from operating_models.scenario_settings import dotted
from procedures.registry import load_plugins

MAX_JOBS = 10_000
# These say how a job is run, not what it finds, so they do not tell a sweep's jobs apart.
_NOT_SWEPT = ("shard", "workers", "scheduler")
_INCIDENTAL = ("hydra", "out", "replicates", "overwrite", "report", "shards", *_NOT_SWEPT)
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

    def __call__(self, config: DictConfig) -> None:
        limit_threads()
        values, state = as_plain(config), HydraConfig.get()
        with contextlib.chdir(state.runtime.cwd):
            job = self.checked.pop(_identity(values, state), None) or self.job(values, state)
        # A job that was built later may have given their names to plugins of its own.
        load_plugins(job.study.settings.plugins)
        job.run()

    def job(self, config: dict[str, Any], state: Any) -> Job:
        """`state` is the job's `hydra` config. The sweep gets a report only by `mse report`."""
        overrides = list(state.overrides.task)
        if not any(config_key(each) == "report" for each in overrides):
            config = config | {"report": False}
        swept = {
            config_key(each): _shown(each, self.request)
            for each in overrides
            if config_key(each) in self.swept
            and config_key(each) not in _NOT_SWEPT
            and each[0] != "~"
        }
        study = study_of(config, self.request, overrides, choices_of(state))
        job = Job(study, self.out / _folder_name(swept) if swept else self.out, swept)
        job.manifest["fixed"] = self.fixed
        return job


def run_sweep(hydra: Hydra, request: Request, common: DictConfig, root: str) -> None:
    """`common` is the config without the overrides that sweep."""
    typed = [config_key(each) for each in request.overrides]
    require("hydra.run.dir" not in typed, "hydra.run.dir does not apply to a sweep. Give out.")
    params = common.hydra.sweeper.get("params") or {}
    basic = common.hydra.sweeper._target_.endswith(".BasicSweeper")
    if basic and params:
        listed = [f"{key}={value}" for key, value in params.items() if config_key(key) not in typed]
        request = request.extended([*listed, "hydra.sweeper.params=null"], sweep=True)
    with plain_errors():
        parser = OverridesParser.create(hydra.config_loader)
        parsed = parser.parse_overrides(list(request.overrides))
    sweeps = [each.input_line or "" for each in parsed if each.is_sweep_override()]
    swept = tuple(map(config_key, [*sweeps, *(() if basic else params)]))
    batch = _batch(parsed, swept) if basic else []
    jobs = [_job_config(hydra, each, root) for each in batch]
    written: Any = OmegaConf.to_container(common)
    fixed = _fixed(written, swept)
    varied = sorted(each for each in sweeps if config_key(each) not in _NOT_SWEPT)
    with plain_errors():
        given = (jobs[0][0] if jobs else common).get("out")
        own = str(common.hydra.sweep.dir)
    require(
        not any(f"${{{key}}}" in str(written.get("out")) for key in swept),
        "out must be the same for all jobs. Each gets its own folder below it.",
    )
    usual = f"{own}-{_hash([fixed, varied])}" if own == _USUAL_SWEEP_DIR else own
    out = Path(str(given or usual)).expanduser().resolve()
    task = SweepTask(request, swept, fixed, out)
    task.checked.update({_identity(*each): task.job(*each) for each in jobs})
    _claim_all(out, list(task.checked.values()))
    logs = quoted(str(out) if own == _USUAL_SWEEP_DIR else own)
    with _safe_path(), plain_errors():
        settings = ["hydra.mode=MULTIRUN", f"hydra.sweep.dir={logs}"]
        hydra.multirun(root, task, [*request.overrides, *settings])
    say(f"The sweep is in {out}. `mse score` and `mse report` on it give one table.")


def _batch(parsed: list[Any], swept: Sequence[str]) -> list[Sequence[str]]:
    """The overrides of each job that has a folder of its own."""
    size = 1
    for each in (each for each in parsed if each.is_sweep_override()):
        require(each.is_discrete_sweep(), f"{each.input_line} needs another hydra/sweeper.")
        size *= sum(1 for _ in zip(each.sweep_iterator(), range(MAX_JOBS + 1), strict=False))
        require(0 < size <= MAX_JOBS, f"A sweep must have 1 to {MAX_JOBS:,} jobs.")
    batch = overrides_by_job(parsed)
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
    """Check every job before any starts, and claim its folder so that a lost job shows."""
    if jobs:
        check_sweep(out, {job.folder: job.manifest for job in jobs})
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
