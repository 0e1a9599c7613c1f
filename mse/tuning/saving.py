"""The folder that tuning leaves: each chosen rule's config, the rules tried, and a fresh run."""

import itertools
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from mse.scoring.folders import plain_cells
from mse.scoring.storing import as_csv
from mse.store.atomic import written_whole
from mse.store.folder import safe_name
from mse.store.manifest import MANIFEST
from mse.study import Study
from operating_models.errors import require
from operating_models.plain_yaml import to_yaml
from operating_models.stock_folder.destination import check_writable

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
    if folder.exists() and any(folder.iterdir()):
        require(
            study.settings.overwrite,
            f"{folder} is not empty. Choose another out, or add overwrite=true.",
        )
    return folder


def save(folder: Path, rules: Mapping[str, dict[str, Any]], tried: pd.DataFrame) -> dict[str, Path]:
    """Configs left by an earlier tuning go, so that none is taken for one of these."""
    folder.mkdir(parents=True, exist_ok=True)
    files = {}
    for label, settings in rules.items():
        if len(rules) > 1:
            # The number is kept out of `safe_name`, which may cut a long name short.
            stem, _, number = label.rpartition("_")
            files[label] = folder / f"{safe_name(stem)}_{number}.yaml"
        else:
            files[label] = folder / f"{safe_name(label)}.yaml"
        text = to_yaml({"label": label, **settings})
        with written_whole(files[label]) as draft:
            draft.write_text(_HEADING + text, encoding="utf-8")
    for file in set(folder.glob("*.yaml")) - set(files.values()):
        if file.is_file() and file.read_bytes().startswith(_HEADING.strip().encode()):
            file.unlink()
    with written_whole(folder / TRIED) as draft:
        draft.write_bytes(as_csv(plain_cells(tried.copy())))
    return files
