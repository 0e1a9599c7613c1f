"""`key=value` arguments, whose lists may hold objectives with brackets and commas of their own."""

import dataclasses
import re
from collections.abc import Iterable, Mapping
from typing import Any

from mse.config.scoring_settings import Scoring
from mse_base.errors import require, unknown
from mse_base.reading.plain_values import parse_values

KEYS = tuple(field.name for field in dataclasses.fields(Scoring))


def scoring_settings(overrides: Iterable[str], settings: Mapping[str, Any]) -> dict[str, Any]:
    """The scoring keys given as text or as keywords. Any other key is refused."""
    given = assignments(overrides, settings)
    for key in given:
        if key not in KEYS:
            hint = f"Stored results can be scored with other {', '.join(KEYS)}."
            raise unknown("key", key, KEYS, hint)
    if "objectives" in given and given["objectives"] is None:
        given["objectives"] = []
    return given


def assignments(overrides: Iterable[str], settings: Mapping[str, Any]) -> dict[str, Any]:
    given = dict(settings)
    for text in overrides:
        key, equals, value = (each.strip() for each in text.partition("="))
        require(
            equals and re.fullmatch(r"[\w.]+", key),
            f'"{text}" should be written key=value, as in "objectives=risk3<=0.05".',
        )
        require(key not in given, f"{key} is given twice. Give a list, as {key}=[a,b].")
        require(value, f"{key}= has no value.")
        require(
            key != "limits" or not re.fullmatch(r"\d{1,3}(,\d{3})+(\.\d*)?", value),
            f"{text} is ambiguous. Write {value.replace(',', '')} for one limit, or [{value}].",
        )
        given[key] = parse_values(value)
    return given
