"""`mse run` as a Hydra application, for single runs and sweeps."""

import contextlib
import hashlib
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any
from unittest import mock

from hydra import version
from hydra._internal.core_plugins.basic_sweeper import BasicSweeper
from hydra._internal.hydra import Hydra
from hydra._internal.utils import get_args_parser
from hydra.core.hydra_config import HydraConfig
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf

from mse.config.composing import ROOT, as_plain, choices_of, compose, loader_for, plain_errors
from mse.config.request import Request, key_of, quoted
from mse.display.progress import say
from mse.running.job import Job
from mse.store.folder import REPORT, check_room, check_sweep, safe_name
from mse.store.stored import StoredResults
from mse.study.loading import study_of
from mse_base.errors import require
from mse_base.workers import limit_threads
from operating_models.scenario_settings import dotted

MAX_JOBS = 10_000
# These say how a job is run, not what it finds, so they do not tell a sweep's jobs apart.
_NOT_SWEPT = ("shard", "workers")
_INCIDENTAL = ("hydra", "out", "replicates", "overwrite", "report", "shards", *_NOT_SWEPT)
_ONLY_IN_SWEEPS = ("hydra/launcher", "hydra.launcher", "hydra/sweeper", "hydra.sweep")
_USUAL_SWEEP_DIR = "results/sweep"


@dataclass(frozen=True)
class SweepTask:
    """What Hydra calls for each job, perhaps on another machine. The jobs share `fixed`."""

    request: Request
    swept: tuple[str, ...]
    fixed: dict[str, str] = field(default_factory=dict)
    out: Path = Path()

    def __call__(self, config: DictConfig) -> None:
        limit_threads()
        with contextlib.chdir(HydraConfig.get().runtime.cwd):
            job = self.job(as_plain(config), HydraConfig.get())
        job.run()

    def job(self, config: dict[str, Any], state: Any) -> Job:
        """`state` is the job's `hydra` config. The sweep gets a report only by `mse report`."""
        overrides = list(state.overrides.task)
        if not any(key_of(each) == "report" for each in overrides):
            config = config | {"report": False}
        swept = {
            key_of(each): _shown(each, self.request)
            for each in overrides
            if key_of(each) in self.swept and key_of(each) not in _NOT_SWEPT and each[0] != "~"
        }
        study = study_of(config, self.request, overrides, choices_of(state))
        job = Job(study, self.out / _folder_name(swept) if swept else self.out, swept)
        job.manifest["fixed"] = self.fixed
        return job


def launch(request: Request, sweep: bool, root: str = ROOT) -> None:
    hydra = _application(request)
    common = compose(hydra.config_loader, request.overrides, root, sweep=True)
    if sweep or common.hydra.mode == RunMode.MULTIRUN:
        return _sweep(hydra, request, common, root)
    for key in map(key_of, request.overrides):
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
    hydra, overrides = _application(request), list(request.overrides)
    compose(hydra.config_loader, overrides, root)
    with plain_errors():
        if cfg:
            hydra.show_cfg(root, overrides, cfg, package, resolve)
        elif info:
            hydra.show_info(info, root, overrides)
        else:
            hydra.hydra_help(root, get_args_parser(), get_args_parser().parse_args([]))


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


def _application(request: Request) -> Hydra:
    version.setbase("1.3")
    return Hydra("mse", loader_for(request.folders))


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


def _sweep(hydra: Hydra, request: Request, common: DictConfig, root: str) -> None:
    """`common` is the config without the overrides that sweep."""
    typed = [key_of(each) for each in request.overrides]
    require("hydra.run.dir" not in typed, "hydra.run.dir does not apply to a sweep. Give out.")
    params = common.hydra.sweeper.get("params") or {}
    basic = common.hydra.sweeper._target_.endswith(".BasicSweeper")
    if basic and params:
        listed = [f"{key}={value}" for key, value in params.items() if key_of(key) not in typed]
        request = request.extended([*listed, "hydra.sweeper.params=null"], sweep=True)
    with plain_errors():
        parser = OverridesParser.create(hydra.config_loader)
        parsed = parser.parse_overrides(list(request.overrides))
    sweeps = [each.input_line or "" for each in parsed if each.is_sweep_override()]
    swept = tuple(map(key_of, [*sweeps, *(() if basic else params)]))
    batch = _batch(parsed, swept) if basic else []
    jobs = [_job_config(hydra, each, root) for each in batch]
    fixed = _fixed(common, swept)
    varied = sorted(each for each in sweeps if key_of(each) not in _NOT_SWEPT)
    with plain_errors():
        given = (jobs[0][0] if jobs else common).get("out")
        own = str(common.hydra.sweep.dir)
    require(
        not any(f"${{{key}}}" in str(common._get_node("out", False)) for key in swept),
        "out must be the same for all jobs. Each gets its own folder below it.",
    )
    usual = f"{own}-{_hash([fixed, varied])}" if own == _USUAL_SWEEP_DIR else own
    out = Path(str(given or usual)).expanduser().resolve()
    task = SweepTask(request, swept, fixed, out)
    _claim_all(out, [task.job(*each) for each in jobs])
    logs = quoted(str(out) if own == _USUAL_SWEEP_DIR else own)
    # A user's procedures.py must not hide ours in a cluster job.
    with mock.patch.dict(os.environ, {"PYTHONSAFEPATH": "1"}), plain_errors():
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
    (batch,) = BasicSweeper.split_arguments(parsed, None)
    for overrides in batch if "shard" in swept else ():
        _check_shard(overrides)
    return list(
        {tuple(o for o in job if key_of(o) not in _NOT_SWEPT): job for job in batch}.values()
    )


def _job_config(hydra: Hydra, overrides: Sequence[str], root: str) -> tuple[dict[str, Any], Any]:
    config = compose(hydra.config_loader, overrides, root)
    HydraConfig.instance().set_config(config)
    return as_plain(config), config.hydra


def _fixed(common: DictConfig, swept: Sequence[str]) -> dict[str, str]:
    values: Any = OmegaConf.to_container(common)
    kept = {key: value for key, value in values.items() if key not in _INCIDENTAL}
    return {key: str(value) for key, value in dotted(kept) if key not in swept}


def _claim_all(out: Path, jobs: Sequence[Job]) -> None:
    """Check every job before any starts, and claim its folder so that a lost job shows."""
    if jobs:
        check_sweep(out, {job.folder: job.manifest for job in jobs})
        check_room(out, sum(job.bytes_to_write() for job in jobs))
    for job in jobs:
        job.prepare()


def _check_shard(overrides: Sequence[str]) -> None:
    from mse.config.run_settings import RunSettings
    from mse_base.settings import build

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
