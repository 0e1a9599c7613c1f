"""An assessment's settings as a plain mapping, changed by `key=value` overrides."""

import copy
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from mse_base.reading.in_memory import File
from mse_base.reading.overrides import Keyword, given_once, key_and_text
from mse_base.reading.plain_values import parse_values
from mse_base.reading.plain_yaml import TEXT_KEYS, read_yaml

_TEXT_KEYS = (*TEXT_KEYS, "data", "sheet")


@dataclass(frozen=True)
class Estimated:
    """A parameter that is estimated. In its place, a number is fixed."""

    start: float | None = None
    bounds: tuple[float, float] | None = None


def read_config(path: File) -> dict[str, Any]:
    return read_yaml(path, _TEXT_KEYS)


def overridden(settings: Mapping[str, Any], overrides: Iterable[str]) -> dict[str, Any]:
    """A copy of `settings` after each `a.b=value`. Sets of keys merge; anything else replaces."""
    changed = copy.deepcopy(dict(settings))
    for key, value in given_once(map(key_and_value, overrides)).items():
        for name in reversed(key.split(".")):
            value = {name: value}
        merge(changed, value)
    return changed


def key_and_value(override: str) -> tuple[str, Any]:
    key, text = key_and_text(override)
    if isinstance(override, Keyword):
        return key, override.value
    return key, text if key in _TEXT_KEYS else parse_values(text)


def merge(settings: dict[str, Any], changes: Mapping[str, Any]) -> None:
    for key, value in changes.items():
        if isinstance(value, Mapping):
            if not isinstance(settings.get(key), dict):
                settings[key] = {}
            merge(settings[key], value)
        else:
            settings[key] = value
