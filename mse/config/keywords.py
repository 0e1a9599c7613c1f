"""Python's keywords, set in a composed config. Hydra cannot carry a function or a DataFrame."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from assessments.configuration import merge
from mse.config.composing import refuse_lost_names
from mse.config.procedures import by_label, with_changes
from mse.config.request import Request, config_key
from mse_base.errors import InputWarning, listing, require
from operating_models.scenario_settings import PARTS

_ABSENT = object()


def set_keywords(config: dict[str, Any], keywords: Mapping[str, Any], request: Request) -> None:
    """A keyword goes over an override, but a set of keys never drops a dotted key beside it."""
    require("study" not in keywords, "study must be a name or a file. Give its keys as keywords.")
    typed = {key: _at(config, key) for key in map(config_key, request.overrides)}
    dotted = {k: v for k, v in {**typed, **keywords}.items() if "." in k and v is not _ABSENT}
    names = [key for key in dotted if key.endswith(".name")]
    for key, value in keywords.items():
        if key == "procedures" and any(each.startswith("procedures.") for each in dotted):
            value = by_label(value, request.folders)
        if key == "base":
            _warn_of_dropped(config.get(key), value)
        refuse_lost_names(config, [key, *names])
        _set(config, key.split("."), value)
    for key, value in dotted.items():
        if any(key.startswith(f"{each}.") for each in keywords) and _at(config, key) is _ABSENT:
            refuse_lost_names(config, [key])
            _set(config, key.split("."), value)


def _at(config: Any, key: str) -> Any:
    for name in key.split("."):
        config = config.get(name, _ABSENT) if isinstance(config, Mapping) else _ABSENT
    return config


def _set(config: dict[str, Any], path: Sequence[str], value: Any) -> None:
    key, *rest = path
    old = config.get(key)
    keys = dict(old) if isinstance(old, Mapping) else {"name": old} if callable(old) else {}
    if rest and key in PARTS and isinstance(old, list):
        config[key] = [*old, keys]
        _set(keys, rest, value)
    elif rest:
        require(not isinstance(old, list), f"{key} is a list, so it has no key {rest[0]}.")
        config[key] = keys
        _set(keys, rest, value)
    elif key in (*PARTS, "refit") and isinstance(value, Mapping):
        config[key] = keys
        merge(keys, value)
    elif key == "procedure" and isinstance(value, Mapping):
        config[key] = with_changes(keys, value)
    elif key == "procedure" and callable(value):
        config[key] = keys | {"name": value}
    else:
        config[key] = value


def _warn_of_dropped(old: Any, new: Any) -> None:
    if isinstance(old, Mapping) and isinstance(new, Mapping) and old.keys() - new.keys():
        warnings.warn(
            f"base= replaces the study's whole base, which also set "
            f"{listing(key for key in old if key not in new)}. To change one key and keep the "
            'rest, give it with dots, as in "base.survey.cv=0.3".',
            InputWarning,
            stacklevel=1,
        )
