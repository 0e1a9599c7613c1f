"""`mse.run` and `mse.rerun`: from arguments to a study, to a job, to its results."""

import os
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from mse.config.origins import naming_files
from mse.config.procedures import require_own_rules
from mse.running.job import Job
from mse.running.results import Results
from mse.scoring.planning.overrides import assignments
from mse.store.file_names import MANIFEST
from mse.store.stored import StoredResults
from mse.study.loading import load_study
from mse_base.errors import as_path, require
from procedures.registry import load_plugins


def run(
    *overrides: str,
    plugins: Iterable[str | Path] | str | Path = (),
    config_dir: str | Path | None = None,
    **settings: Any,
) -> Results:
    """Run a study and score it, as `mse run` does.

    Overrides are as on the command line, and keywords set the same keys to Python values:
    `run("study=gulf", replicates=500, procedure=my_rule)`.
    """
    with naming_files(overrides, settings):
        job = Job(load_study(*overrides, plugins=plugins, config_dir=config_dir, **settings))
    return Results(job.run())


def rerun(folder: str | os.PathLike[str], *overrides: str, **settings: Any) -> Results:
    """Run a study again from its manifest, with the stocks and plugins as they were."""
    settings = assignments(overrides, settings)
    path = as_path(folder, "a result folder")
    earlier = StoredResults(path.parent if path.name == MANIFEST else path)
    config = earlier.manifest["config"]
    scenarios = {
        name: chosen | {"stock": str(earlier.input("stocks", chosen["stock"]))}
        for name, chosen in config["scenarios"].items()
    }
    again = config | {"scenarios": scenarios, "plugins": earlier.plugins}
    again["out"] = f"{earlier.folder.resolve()}-again"
    sources = earlier.manifest["inputs"]["procedures"]
    if "procedures" not in settings:
        load_plugins(settings.get("plugins", earlier.plugins))
        for each in config["procedures"].values():
            require_own_rules(each, sources, ())
    study = load_study("study=empty", **again | settings)
    study = replace(study, refits=study.refits or tuple(earlier.manifest.get("refits", ())))
    for name, digest in study.sources.items():
        same = sources.get(name, digest) == digest
        require(same, f"The source of procedure {name} has changed since that run.")
    return Results(Job(study, name=earlier.manifest["study"]).run())
