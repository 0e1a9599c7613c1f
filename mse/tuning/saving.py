"""The folder that tuning leaves: each chosen rule's config, the rules tried, and a fresh run."""

import itertools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from mse.running.job import Job
from mse.scoring.folders import plain_cells
from mse.scoring.storing import as_csv
from mse.store.file_names import MANIFEST
from mse.store.folder import safe_name, succeed, successor
from mse.study.design import Study
from mse_base.atomic import replacing
from mse_base.errors import require
from mse_base.reading.plain_yaml import to_yaml
from operating_models.stock_folder.destination import check_writable, in_use

FRESH, TRIED = "fresh", "tried.csv"
_HEADING = "# Tuned by `mse tune`. Give this file to `mse run` as procedure=FILE.\n"


def choose_folder(study: Study, label: str) -> Path:
    """`out`, checked before any work; or else a folder in results/ that does not exist yet."""
    if study.settings.out is None:
        names = (f"tuned-{safe_name(label)}-{number}" for number in itertools.count(1))
        folder = next(path for name in names if not (path := Path("results", name)).exists())
    else:
        folder = Path(study.settings.out).expanduser()
    check_writable(folder)
    require(not (folder / MANIFEST).exists(), f"{folder} holds a run. Choose another out.")
    if in_use(folder):
        require(
            study.settings.overwrite,
            f"{folder} is not empty. Choose another out, or add overwrite=true.",
        )
    return folder


def save(
    folder: Path, rules: Mapping[str, dict[str, Any]], tried: pd.DataFrame, fresh: Job
) -> dict[str, Path]:
    """Write the rules, and do their `fresh` run. An earlier tuning stays until that is finished."""
    if (folder / TRIED).exists() and fresh.run_in(successor(fresh.folder)):
        with replacing(folder):
            files = _write(folder, rules, tried)
            succeed(fresh.folder)
        fresh.conclude()
    else:
        files = _write(folder, rules, tried)
        fresh.run()
    return files


def _write(
    folder: Path, rules: Mapping[str, dict[str, Any]], tried: pd.DataFrame
) -> dict[str, Path]:
    """Configs left by an earlier tuning go, so that none is taken for one of these."""
    files = {}
    with replacing(folder) as new:
        for file in folder.glob("*.yaml"):
            if file.is_file() and file.read_bytes().startswith(_HEADING.strip().encode()):
                new.remove([file])
        new.remove([folder / TRIED])
        for label, settings in rules.items():
            if len(rules) > 1:
                # The number is kept out of `safe_name`, which may cut a long name short.
                stem, _, number = label.rpartition("_")
                files[label] = folder / f"{safe_name(stem)}_{number}.yaml"
            else:
                files[label] = folder / f"{safe_name(label)}.yaml"
            text = to_yaml({"label": label, **settings})
            new.draft(files[label]).write_text(_HEADING + text, encoding="utf-8")
        new.draft(folder / TRIED).write_bytes(as_csv(plain_cells(tried.copy())))
    return files
