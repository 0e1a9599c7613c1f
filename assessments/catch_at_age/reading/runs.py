"""An assessment's file, with one of its named runs and any overrides laid over it."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from assessments.catch_at_age.reading.config import Config
from assessments.configuration import merge, overridden, read_config
from mse_base.errors import require, unknown
from mse_base.settings import build, convert


def load_config(path: Path, overrides: Iterable[str] = ()) -> tuple[Config, str]:
    """The settings, and a sentence on which run they are, if the file has several."""
    settings, changes = read_config(path), overridden({}, overrides)
    runs = convert(settings.pop("runs", None) or {}, dict[str, dict[str, Any]], "runs")
    chosen = changes.pop("run", settings.pop("run", None))
    if chosen == "base" and "base" not in runs:
        chosen = None
    if chosen is not None:
        name = runs.get(str(chosen), {}).get("name", f"{settings.get('name')}_{chosen}")
        _lay_over(settings, runs, str(chosen), ())
        settings["name"] = name
    _check_removals(changes, settings)
    merge(settings, changes)
    others = ", ".join(run for run in runs if run != str(chosen))
    remark = f"This is the run {chosen or 'base'}. Choose another with run=NAME: {others}."
    return build(Config, _without_nulls(settings)), remark if others else ""


def _lay_over(
    settings: dict[str, Any], runs: Mapping[str, Any], name: str, built_on_it: tuple[str, ...]
) -> None:
    if name not in runs:
        raise unknown("run", name, runs)
    require(name not in built_on_it, f"The run {name} builds on itself. Change its key `run`.")
    changes = dict(runs[name])
    if (parent := changes.pop("run", None)) is not None:
        _lay_over(settings, runs, str(parent), (*built_on_it, name))
    _check_removals(changes, settings)
    notes = [each.get("notes") or () for each in (settings, changes)]
    merge(settings, changes)
    settings["notes"] = [note for each in notes for note in convert(each, list[str], "notes")]


def _check_removals(changes: Mapping[str, Any], settings: object, prefix: str = "") -> None:
    """A null under a misspelt key would otherwise vanish unnoticed."""
    known = settings if isinstance(settings, dict) else {}
    for key, value in changes.items():
        if value is None and key not in known:
            hint = "Only a key that the file sets can be removed with null."
            raise unknown("key", f"{prefix}{key}", [prefix + each for each in known], hint)
        if isinstance(value, Mapping) and key != "defaults":
            _check_removals(value, known.get(key), f"{prefix}{key}.")


def _without_nulls(settings: Mapping[str, Any], deeper: bool = True) -> dict[str, Any]:
    """Null removes a key. Inside the parts of `defaults` it has the meaning of `mse run`."""
    return {
        key: _without_nulls(value, key != "defaults")
        if deeper and isinstance(value, Mapping)
        else value
        for key, value in settings.items()
        if value is not None
    }
