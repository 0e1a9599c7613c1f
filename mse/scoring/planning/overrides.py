"""`key=value` arguments, whose lists may hold objectives with brackets and commas of their own."""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from mse.config.scoring_settings import SCORING
from mse_base.errors import require, unknown
from mse_base.reading.overrides import given_once, key_and_text
from mse_base.reading.plain_values import parse_values


def scoring_settings(overrides: Iterable[str], settings: Mapping[str, Any]) -> dict[str, Any]:
    """The scoring keys given as text or as keywords. Any other key is refused."""
    given = assignments(overrides, settings)
    for key in given:
        if key not in SCORING:
            hint = f"Stored results can be scored with other {', '.join(SCORING)}."
            raise unknown("key", key, SCORING, hint)
    if "objectives" in given and given["objectives"] is None:
        given["objectives"] = []
    return given


def assignments(overrides: Iterable[str], settings: Mapping[str, Any]) -> dict[str, Any]:
    texts = (key_and_text(each, '"objectives=risk3<=0.05"') for each in overrides)
    values = [(key, _value(key, text.strip())) for key, text in texts]
    return given_once([*settings.items(), *values], "Give several as a list, [a,b].")


def _value(key: str, text: str) -> Any:
    require(text, f"{key}= has no value.")
    require(
        key != "limits" or not re.fullmatch(r"\d{1,3}(,\d{3})+(\.\d*)?", text),
        f"{key}={text} is ambiguous. Write {text.replace(',', '')} for one limit, or [{text}].",
    )
    return parse_values(text)
